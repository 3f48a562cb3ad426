"""Rasters and zones at the sites: a point takes its cell, and a shape every cell that it meets."""

import math
from collections.abc import Iterator

import numpy as np

from withstand.core.arrays import Floats, Ints
from withstand.core.errors import listed
from withstand.core.intensities import Intensity
from withstand.formats.gis.crs import metres_per_unit, transformed
from withstand.formats.gis.sites import WGS84, Pieces, Values
from withstand.study.maps import cautions
from withstand.study.maps.pictures import Frame
from withstand.study.maps.profiles import Profiles
from withstand.study.maps.surfaces import Atlas, Sheet
from withstand.study.maps.survey import Survey
from withstand.study.schema.fields import metres
from withstand.study.schema.maps import HazardMap, MapReading, Samples
from withstand.study.sites import points_in, shapes_in

_FOOT = 0.3048
_FILM = 0.01  # m


class Sampler:
    """Its faults raise `ValueError`."""

    def __init__(self, keys: HazardMap, survey: Survey, atlas: Atlas) -> None:
        self._keys = keys
        self._survey = survey
        self._atlas = atlas
        self._sheets = atlas.sheets(keys)
        self._ground = atlas.sheet(keys.ground) if keys.ground else None
        self._is_level = keys.holds == "water-level"
        self._coverage = cautions.Coverage(survey, keys, self._sheets[0].file, self._sheets[0].kind)
        self._sites = list(survey.sites.values())
        self._frame = Frame.around(_outline(survey))
        self._backdrop: Floats = np.full(self._frame.width * self._frame.height, np.nan)
        self._doubts: dict[str, None] = {}

    def reading(self, fingerprint: str) -> MapReading:
        first = self._sheets[0]
        if len(self._sheets) > 1 and not self._survey.is_water_depth:
            self._doubt(f"of the times in {first.file}, each site takes its greatest value.")
        if self._survey.is_water_depth and self._survey.ground_levels and not self._keys.holds:
            self._doubt(
                f'{first.file} is read as depths, so no "ground_level" is taken off. If it has '
                'water levels, say "holds: water-level". Otherwise confirm "holds: depth".'
            )
        samples = [self._samples(sheet) for sheet in self._sheets]
        warnings = [*self._on_misses(first), *self._coverage.warnings(), *self._on_units(samples)]
        shows_depth = bool(self._ground) or not self._is_level
        measure = (self._survey.hazard.measure or "intensity") if shows_depth else "water level"
        label = f"{measure} ({self._survey.unit})"
        return MapReading.model_construct(
            fingerprint=fingerprint,
            kind=first.kind,
            stated_unit=(first.surface.unit or self._survey.unit) if first.states_unit else "",
            sites=tuple(self._survey.names),
            outside=self._coverage.outside,
            on_no_data=self._coverage.on_no_data,
            samples=tuple(samples),
            picture=self._frame.picture(self._backdrop, label, from_zero=shows_depth),
            warnings=tuple(dict.fromkeys([*self._atlas.notes, *warnings, *self._doubts])),
        )

    def _samples(self, sheet: Sheet) -> Samples:
        parts = [self._at_points(sheet), *self._along_shapes(sheet)]
        return Profiles.joined(parts).as_samples(len(self._sites), time=sheet.time)

    def _at_points(self, sheet: Sheet) -> Profiles:
        """Together with the picture, so that each block of a raster is read once."""
        site = np.flatnonzero([site.is_point for site in self._sites])
        sites = [self._sites[number] for number in site]

        def read(from_sheet: Sheet) -> Values:
            crs = from_sheet.surface.crs
            centres = np.column_stack(transformed(*self._frame.centres, WGS84, crs))
            return from_sheet.at(*np.vstack([points_in(sites, crs), centres]).T)

        amounts, is_outside = read(sheet)
        grounds = read(self._ground).amounts if self._ground else np.zeros(len(amounts))
        shown = (amounts - grounds)[len(site) :]
        self._backdrop = np.fmax(self._backdrop, np.where(sheet.is_flag(shown), np.nan, shown))
        values = Values(amounts[: len(site)], is_outside[: len(site)])
        return self._profiles(sheet, site, np.ones(len(site)), values, grounds[: len(site)])

    def _along_shapes(self, sheet: Sheet) -> Iterator[Profiles]:
        """They are cut by the finer of the water's map and the ground's."""
        drawn = np.flatnonzero([not site.is_point for site in self._sites])
        if not len(drawn):
            return
        ground = self._ground
        finer = (ground if ground and ground.cell_metres < sheet.cell_metres else sheet).surface

        def read(from_sheet: Sheet, pieces: Pieces) -> Values:
            return from_sheet.at(
                *transformed(pieces.x, pieces.y, finer.crs, from_sheet.surface.crs)
            )

        for pieces in finer.cut(shapes_in([self._sites[number] for number in drawn], finer.crs)):
            grounds = read(ground, pieces).amounts if ground else np.zeros(len(pieces.x))
            values = read(sheet, pieces)
            yield self._profiles(sheet, drawn[pieces.shape], pieces.share, values, grounds)

    def _profiles(
        self, sheet: Sheet, site: Ints, shares: Floats, values: Values, grounds: Floats
    ) -> Profiles:
        amounts = values.amounts
        self._refuse_flags(sheet, site, amounts)
        if self._is_level:
            amounts = amounts - self._grounds(sheet, site, amounts, grounds)
        elif not self._survey.is_water_depth and (amounts < 0).any():
            raise ValueError(
                f"{sheet.file} has {np.nanmin(amounts) / sheet.size:g} at "
                f"{self._named(site[amounts < 0])}, and an intensity cannot be below 0. If that "
                'stands for no data, give it as "no_data_value".'
            )
        if self._survey.is_water_depth:
            amounts = self._without_films(sheet, site, amounts)
        amounts = self._coverage.filled(site, amounts, values.is_outside)
        is_known = ~np.isnan(amounts)
        return Profiles(site[is_known], amounts[is_known], shares[is_known]).condensed()

    def _without_films(self, sheet: Sheet, site: Ints, depths: Floats) -> Floats:
        stated = self._keys.dry_below
        least = Intensity(_FILM if stated is None else metres(stated), "m").to(self._survey.unit)
        is_film = (depths > 0) & (depths < least)
        if stated is not None:
            return np.where(is_film, 0.0, depths)
        if sheet.time is not None and is_film.any():
            self._doubt(
                f"{sheet.file} leaves under 1 cm of water at {self._named(site[is_film])}, and "
                'repairs wait for it to go. Say "dry_below: 1 cm", or confirm "dry_below: 0 m".'
            )
        return depths

    def _grounds(self, sheet: Sheet, site: Ints, levels: Floats, mapped: Floats) -> Floats:
        """A component's own level takes precedence."""
        survey = self._survey
        stated = np.array([survey.ground_levels.get(name, math.nan) for name in survey.names])[site]
        stated *= Intensity(1, "m").to(survey.unit)
        grounds = np.where(np.isnan(stated), mapped if self._ground else np.nan, stated)
        if self._ground:
            self._refuse_flags(self._ground, site, grounds)
        if (is_lacking := np.isnan(grounds) & ~np.isnan(levels)).any():
            remedy = (
                f"{self._ground.file} has none there" if self._ground else 'or the map a "ground"'
            )
            raise ValueError(
                f"a depth needs the level of the ground at {self._named(site[is_lacking])}. Give "
                f'each a "ground_level"{":" if self._ground else ","} {remedy}.'
            )
        if doubt := cautions.doubt_about_levels(survey, sheet.file, levels, grounds):
            self._doubt(doubt)
        return grounds

    def _refuse_flags(self, sheet: Sheet, site: Ints, amounts: Floats) -> None:
        if (is_flag := sheet.is_flag(amounts)).any():
            flag = f"{amounts[is_flag][0] / sheet.size:.9g}"
            raise ValueError(
                f"{sheet.file} has {flag} at {self._named(site[is_flag])}, which most likely "
                f'stands for no data. Write {{file: "{sheet.file}", no_data_value: {flag}}}.'
            )

    def _on_misses(self, sheet: Sheet) -> Iterator[str]:
        """A layer of zones ends where its zones do, so it may rightly lie beside the sites."""
        if not self._coverage.is_beside_all:
            return
        cause = cautions.why_all_miss(self._survey, sheet.surface.bounds, sheet.surface.crs)
        message = f"{sheet.file} misses every {self._survey.noun}. {cause}"
        if self._coverage.misses_all and np.isnan(self._backdrop).all():
            raise ValueError(f'{message} If the map is right, say "outside: dry".')
        if np.isnan(self._backdrop).all():
            yield message

    def _on_units(self, samples: list[Samples]) -> Iterator[str]:
        unit = self._survey.unit
        sheets = [self._sheets[0], *filter(None, [self._ground])]
        for sheet in (sheet for sheet in sheets if not sheet.states_unit):
            key = "ground: " if sheet is self._ground else ""
            message = (
                f'{sheet.file} states no unit, so it is read in "{unit}", that of its hazard. '
                f'Confirm or correct that with {key}{{file: "{sheet.file}", unit: {unit}}}.'
            )
            in_metres = metres_per_unit(sheet.surface.crs) or 1
            if self._survey.is_water_depth and unit != "ft" and abs(in_metres - _FOOT) < 1e-3:
                message += " Its coordinates are in feet, so its values may well be in feet too."
            yield message
        greatest = max((max(of_time.amounts, default=0.0) for of_time in samples), default=0.0)
        first = sheets[0]
        if doubt := cautions.doubt_about_unit(self._survey, first.file, greatest, first.size):
            yield doubt

    def _doubt(self, message: str) -> None:
        self._doubts[message] = None

    def _named(self, site: Ints) -> str:
        return listed(sorted({self._survey.names[number] for number in site.tolist()}))


def _outline(survey: Survey) -> Floats:
    """Points in degrees that span all the sites."""
    import shapely

    shapes = shapes_in([site for site in survey.sites.values() if not site.is_point], WGS84)
    return np.vstack([survey.degrees, shapely.bounds(shapes).reshape(-1, 2)])
