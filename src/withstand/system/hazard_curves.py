"""Each hazard's intensity by return period, with its drift and its aftershocks."""

import math
import re

from withstand.core import units
from withstand.engines.damage.occurrence import Aftershocks, HazardCurve
from withstand.study.places import Problems
from withstand.study.schema.scenarios import Hazard
from withstand.system.catalogue import Catalogue
from withstand.system.damage_rows import rising
from withstand.system.model import System

_PERCENT = re.compile(r"(\d*\.?\d+) ?%( ?AEP)?")


def read_curves(
    system: System, unit: str, catalogue: Catalogue, problems: Problems
) -> dict[str, HazardCurve]:
    curves = {}
    for name, hazard in system.hazards.items():
        if hazard.curve is None:
            if hazard.drift or hazard.aftershocks:
                problems.add(("hazards", name), '"drift" and "aftershocks" need a "curve". Add it.')
            continue
        try:
            curves[name] = uniform_curve(name, hazard, unit, catalogue)
        except ValueError as error:
            problems.add(("hazards", name, "curve"), str(error))
    return curves


def uniform_curve(name: str, hazard: Hazard, unit: str, catalogue: Catalogue) -> HazardCurve:
    assert hazard.curve is not None
    points = {return_period(k, unit): catalogue.amount(v, name) for k, v in hazard.curve.items()}
    periods, intensities = rising(points)
    drift = hazard.drift or 0.0
    after = hazard.aftershocks
    dies_down = not after or (after.decay > 1 and after.delay.amount)
    if not (periods[0] and intensities[0] and abs(drift) < 1 and dies_down):
        raise ValueError(
            'the curve and "delay" must be above 0, "decay" above 1, and "drift" within ±1.'
        )
    shocks = None
    if after:
        shocks = Aftershocks(after.count, after.intensity, after.delay.to(unit), after.decay)
    year = units.Duration(1, "year").to(unit)
    return HazardCurve(periods, intensities, math.log1p(drift) / year, shocks)


def return_period(written: object, unit: str) -> float:
    if (chance := _PERCENT.fullmatch(str(written))) and float(chance[1]):
        raise ValueError(
            f'give a return period, and no probability: "{100 / float(chance[1]):.4g} years" for '
            f"{written} a year."
        )
    period = units.parse_duration(written)
    if period.unit is None:
        raise ValueError(f'a return period needs its unit, as in "{period} years".')
    return period.to(unit)


def intensity_at(
    system: System, catalogue: Catalogue, hazard: str, period: units.Duration
) -> float:
    """In the hazard's unit, at a return period. Raises `ValueError`."""
    row = system.hazards[hazard]
    time = return_period(period, catalogue.unit)
    curve = None if row.curve is None else uniform_curve(hazard, row, catalogue.unit, catalogue)
    if not curve or not curve.periods[0] <= time <= curve.periods[-1]:
        raise ValueError(f'"{hazard}" needs a "curve" that covers {period}. Add or extend it.')
    return float(curve.intensity(time))
