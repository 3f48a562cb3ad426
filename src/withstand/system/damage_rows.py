"""One row of fragility or restoration as the engine takes it. Faults raise `ValueError`."""

import math
from collections.abc import Mapping
from itertools import pairwise

from withstand.core import units
from withstand.core.errors import listed
from withstand.core.intensities import Intensity, parse_intensity, plain_measure
from withstand.core.measures import standard_measure
from withstand.engines.damage import restoration
from withstand.engines.damage.fragility import Curve, Lognormal, PerKilometre, Tabulated
from withstand.study.schema import damage as written
from withstand.system.model import System

_NEEDS = {
    "normal": ("mean", "deviation"),
    "lognormal": ("mean", "deviation"),
    "linear": ("duration",),
    "exponential": ("mean",),
    "fixed": ("mean",),
}
_LEAST_EXPONENT = 0.1
_MOST_EXPONENT = 10


def amount(system: System, intensity: Intensity, hazard: str) -> float:
    """In the hazard's unit."""
    stated = system.hazards[hazard]
    if not (unit := stated.unit) and standard_measure(stated.measure or "") == "MMI":
        unit = "MMI"
    if not unit:
        raise ValueError(f'the hazard "{hazard}" needs a "unit" for its intensity. Add one.')
    return intensity.to(unit)


def curve(system: System, row: written.Fragility) -> Curve:
    measure = system.hazards[row.hazard].measure or "not stated"
    if row.measure and plain_measure(row.measure) != plain_measure(measure):
        raise ValueError(
            f'its measure is {row.measure}, and that of "{row.hazard}" is {measure}. Mend one.'
        )
    if row.median is not None and row.mean is not None:
        raise ValueError('it has both a "median" and a "mean". Keep one.')
    if (row.rate_per_km, row.at, row.exponent) != (None, None, None):
        return _per_kilometre(system, row)
    centre = row.median or row.mean
    if row.points and centre is None and row.dispersion is None:
        points = rising(
            {amount(system, parse_intensity(k), row.hazard): v for k, v in row.points.items()}
        )
        return Tabulated(*points)
    if row.points or centre is None or not centre.amount or row.dispersion is None:
        raise ValueError('give a "median" or "mean" above 0 and a "dispersion", or else "points".')
    median = amount(system, centre, row.hazard)
    if row.mean is not None:
        median *= math.exp(-row.dispersion * row.dispersion / 2)
        if not median:
            raise ValueError('its "dispersion" is so large that the median is 0. Correct it.')
    return Lognormal(median, row.dispersion)


def _per_kilometre(system: System, row: written.Fragility) -> PerKilometre:
    exponent = 1.0 if row.exponent is None else row.exponent
    others = row.median, row.mean, row.dispersion, row.points, row.takes
    if (
        row.rate_per_km is None
        or not (row.at and row.at.amount)
        or others.count(None) < len(others)
    ):
        raise ValueError(
            'a "rate_per_km" needs the intensity "at" which it holds, above 0, and may have an '
            '"exponent". It takes no "median", "dispersion", "points" or "takes".'
        )
    if not _LEAST_EXPONENT <= exponent <= _MOST_EXPONENT:
        raise ValueError(f'give an "exponent" from {_LEAST_EXPONENT} to {_MOST_EXPONENT}.')
    return PerKilometre(row.rate_per_km, exponent).scaled(amount(system, row.at, row.hazard))


def checked(unit: str, row: written.Restoration) -> written.Restoration:
    needed = _NEEDS.get(row.shape, ("points",))
    times = "mean", "deviation", "duration", "points"
    if {key for key in times if getattr(row, key) is not None} != set(needed):
        raise ValueError(
            f'the shape "{row.shape}" takes {listed(needed)}, and no other times but "idle".'
        )
    if row.residual > row.target or (row.work != "repair" and (row.uncertainty or row.cost)):
        raise ValueError(
            '"residual" cannot exceed "target", and only a repair has "uncertainty" or "cost".'
        )
    work(unit, row)
    return row


def work(unit: str, row: written.Restoration) -> restoration.Work:
    idle, mean, deviation, duration = (
        t.to(unit) if t else 0.0 for t in (row.idle, row.mean, row.deviation, row.duration)
    )
    if row.points is not None:
        times, done = rising({units.parse_duration(k).to(unit): v for k, v in row.points.items()})
        if done[-1] != 1:
            raise ValueError('its last point must be 100% done. "target" sets a lower end.')
        shape = restoration.stepwise if row.shape == "stepwise" else restoration.tabulated
        progress = shape(times, done)
    elif row.shape == "linear":
        progress = restoration.tabulated([duration], [1])
    elif row.shape == "exponential":
        progress = restoration.exponential(mean)
    elif row.shape in ("normal", "fixed"):
        progress = restoration.normal(mean, deviation)
    else:
        progress = restoration.lognormal(mean, deviation)
    stated_idle = None if row.idle is None else idle
    return restoration.Work(progress.after(idle), row.residual, row.target, stated_idle)


def rising(points: Mapping[float, float]) -> tuple[list[float], list[float]]:
    """The points in order, as two lists. Raises `ValueError` if their values ever fall."""
    values = [points[key] for key in sorted(points)]
    if not values or any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("give points whose values never fall.")
    return sorted(points), values
