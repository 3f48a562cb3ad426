"""Each component's hazard curve, from its hazard's `curve`, `maps` or `site_curves`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Bools, Floats
from withstand.core.errors import listed
from withstand.core.units import Duration
from withstand.engines.damage.flooding import Hydrographs
from withstand.engines.damage.site_curves import RARER_BY, SiteCurves
from withstand.study.maps import with_defaults
from withstand.study.schema.maps import CurveReading
from withstand.study.schema.scenarios import Hazard
from withstand.system.catalogue import Catalogue
from withstand.system.hazard_curves import return_period, uniform_curve
from withstand.system.mapped_events import Mapped, check_placed, measures_of, on_map, reading_of
from withstand.system.model import System

_LONGEST_SAMPLED = 1e6  # years
_ROUNDING = 0.01


class LocalHazard(NamedTuple):
    """Periods are in years."""

    curves: SiteCurves
    """A row for each component."""
    periods: Sequence[float]
    """Rising: those of the points, or if sites differ in these, some that span them all."""
    is_unknown: Bools
    """By component. Such a one has an intensity of 0."""
    waits: Sequence[float] = ()
    """By period, the hours until the water goes, if any map says."""

    def wait_at(self, periods: Floats) -> Floats:
        if not self.waits:
            return np.zeros(periods.shape)
        return np.interp(np.log(periods), np.log(self.periods), self.waits)

    def with_frequent_events(self) -> "LocalHazard":
        """Carried back to a return period of 1 year."""
        if self.periods[0] <= 1:
            return self._replace(curves=self.curves.with_frequent_events())
        waits = [*self.waits[:1], *self.waits]
        curves = self.curves.with_frequent_events()
        return self._replace(curves=curves, periods=[1.0, *self.periods], waits=waits)

    def with_rare_events(self) -> "LocalHazard":
        periods = [*self.periods, RARER_BY * self.periods[-1]]
        waits = [*self.waits, *self.waits[-1:]]
        return self._replace(curves=self.curves.with_rare_events(), periods=periods, waits=waits)


def frequency_key(hazard: Hazard) -> str | None:
    """The key that gives its intensity by return period, if any does."""
    return next((key for key in ("curve", "maps", "site_curves") if getattr(hazard, key)), None)


def local_hazard(
    system: System, catalogue: Catalogue, hazard: str, names: Sequence[str]
) -> LocalHazard:
    """Of a hazard that has a `frequency_key`. Raises `ValueError`."""
    row = system.hazards[hazard]
    if row.maps:
        return _from_maps(system, catalogue, hazard, names)
    if row.site_curves:
        if row.site_curves.reading is None:
            raise ValueError("its curves could not be read. Mend the other errors first.")
        check_placed(system, names)
        return _from_sites(row.site_curves.reading, names)
    curve = uniform_curve(hazard, row, "year", catalogue)
    rows = len(names), 1
    curves = SiteCurves(np.tile(curve.periods, rows), np.tile(curve.intensities, rows))
    return LocalHazard(curves, curve.periods, np.zeros(len(names), bool))


def _from_maps(
    system: System, catalogue: Catalogue, hazard: str, names: Sequence[str]
) -> LocalHazard:
    row = system.hazards[hazard]
    assert row.maps is not None
    by_period = {return_period(written, "year"): written for written in row.maps}
    periods = sorted(by_period)
    if len(periods) < len(row.maps) or not periods[0]:
        raise ValueError("give each map a return period of its own, above 0.")
    check_placed(system, names)
    columns = []
    waits = []
    for period in periods:
        written = with_defaults(row.maps[by_period[period]], row.map_defaults)
        if any(samples.time is not None for samples in reading_of(written).samples):
            raise ValueError(
                f"the map for {by_period[period]} has several times. Give one of its peak, and "
                'say with "recedes_after" when the water goes.'
            )
        if measures_of(written):
            raise ValueError("a ShakeMap is of one earthquake. Put it in a scenario.")
        path = "hazards", hazard, "maps", by_period[period]
        flood = on_map(system, catalogue, written, hazard, names, path)
        columns.append(flood.peaks if flood.over_ground is None else flood.over_ground)
        waits.append(written.recedes_after and written.recedes_after.to("hour"))
    if 0 < waits.count(None) < len(waits):
        raise ValueError('give "recedes_after" to all its maps, or to none.')
    mapped = np.column_stack(columns)
    intensities = np.maximum.accumulate(np.nan_to_num(mapped), axis=1)
    _check_rising(catalogue, hazard, names, mapped.clip(0), intensities.clip(0))
    curves = SiteCurves(
        np.tile(periods, (len(names), 1)), intensities, row.interpolation == "linear"
    )
    stated_waits = [wait or 0.0 for wait in waits] if any(waits) else ()
    return LocalHazard(curves, periods, np.isnan(np.fmax.reduce(mapped, axis=1)), stated_waits)


def _check_rising(
    catalogue: Catalogue, hazard: str, names: Sequence[str], mapped: Floats, raised: Floats
) -> None:
    falling, _ = np.nonzero(mapped < (1 - _ROUNDING) * raised)
    if lower := sorted({names[row] for row in falling.tolist()}):
        catalogue.caution(
            ("hazards", hazard, "maps"),
            f"at {listed(lower)} a rarer map is lower than a more frequent one, whose intensity "
            "is kept. Check that each file stands at its own return period, in the same unit.",
        )


def _from_sites(reading: CurveReading, names: Sequence[str]) -> LocalHazard:
    """A curve has a point for each intensity with a known rate, and repeats its last."""
    rates = np.array(reading.rates)
    is_point = rates > 0
    counts = is_point.sum(axis=1)
    columns = np.minimum(np.arange(rates.shape[1]), np.maximum(counts - 1, 0)[:, None])
    columns += is_point.argmax(axis=1)[:, None]
    rates = np.take_along_axis(rates, columns, axis=1)
    intensities = np.array(reading.intensities)[columns] * (rates > 0)
    periods = 1 / np.where(rates > 0, rates, 1 / _LONGEST_SAMPLED)
    nearest = dict(zip(reading.sites, reading.nearest, strict=True))
    rows = np.array([nearest.get(name, -1) for name in names], np.intp)
    curves = SiteCurves(periods[rows], intensities[rows] * (rows >= 0)[:, None])
    first = float(periods.min())
    last = max(min(float(periods.max()), _LONGEST_SAMPLED), first)
    decades = 10.0 ** np.arange(np.floor(np.log10(first)) + 1, np.log10(last))
    return LocalHazard(curves, sorted({first, *decades.tolist(), last}), rows < 0)


def at_return_period(local: LocalHazard, hazard: str, written: object, time_unit: str) -> Mapped:
    """Raises `ValueError`."""
    period = return_period(written, "year")
    if not local.periods[0] * (1 - 1e-9) <= period <= local.periods[-1] * (1 + 1e-9):
        raise ValueError(
            f'"{hazard}" is given for {local.periods[0]:.4g} to {local.periods[-1]:,.0f} years, '
            f"which does not cover {written}. Add to it, or choose another period."
        )
    intensities = local.curves.at(np.array([max(period, local.periods[0])]))[:, 0]
    water = None
    if wait := float(local.wait_at(np.array(period))):
        times = np.array([0.0, Duration(wait, "hour").to(time_unit)])
        water = Hydrographs(times, np.column_stack([intensities, intensities]))
    return Mapped(np.where(local.is_unknown, np.nan, intensities), hydrographs=water)
