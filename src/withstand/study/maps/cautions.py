"""What is said of a map that leaves sites out, or whose numbers may be in another unit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from withstand.core.arrays import Bools, Floats, Ints
from withstand.core.errors import listed
from withstand.core.intensities import Intensity
from withstand.core.measures import standard_measure
from withstand.core.plausible import implausible, unit_name
from withstand.formats.gis import libraries
from withstand.study.maps.survey import Survey
from withstand.study.schema.maps import HazardMap
from withstand.study.sites import points_in
from withstand.study.slips.intensities import scale_of

NO_SITES = (
    'no component has both a "type" and a place on the Earth, at which a map could be read. Give '
    'them "longitude" and "latitude", or "x" and "y" with a "crs", or take them from a GIS layer.'
)
_NAMED = 3
_FEET_IN_A_METRE = 1 / 0.3048
_LIKE_FEET = 0.25
_LEAST_TELLING_LEVEL = 5


class Coverage:
    """Gives no data its meaning, and counts the sites that meet it."""

    def __init__(self, survey: Survey, keys: HazardMap, file: str, kind: str):
        self._survey = survey
        self._file = file
        self._may_miss = keys.outside in ("dry", "zero")
        # A layer has no edge of its own: it ends where its last zone does.
        outside = keys.outside or (keys.no_data if kind == "zones" else None)
        self._stated = {"outside": outside, "no_data": keys.no_data}
        # No place is free of shaking just because a map ends there.
        measure = standard_measure(survey.hazard.measure or "")
        is_shaking = kind == "ShakeMap" or measure not in (None, "PGD")
        usual = "unknown" if is_shaking else "zero"
        self._is_unknown = {key: (word or usual) == "unknown" for key, word in self._stated.items()}
        self._is_outside = np.zeros(len(survey.sites), bool)
        self._is_inside = np.zeros(len(survey.sites), bool)
        self._is_on_no_data = np.zeros(len(survey.sites), bool)

    def filled(self, site: Ints, amounts: Floats, is_outside: Bools) -> Floats:
        """With 0 where that is meant, and NaN where nothing is known."""
        is_blank = np.isnan(amounts) & ~is_outside
        self._is_outside[site[is_outside]] = True
        self._is_inside[site[~is_outside]] = True
        self._is_on_no_data[site[is_blank]] = True
        is_zero = is_blank & (not self._is_unknown["no_data"])
        is_zero |= is_outside & (not self._is_unknown["outside"])
        return np.where(is_zero, 0.0, amounts)

    @property
    def misses_all(self) -> bool:
        """Unless the study says what lies outside, as for a flood that reaches no site."""
        return not self._is_inside.any() and not self._may_miss

    @property
    def is_beside_all(self) -> bool:
        return not self._is_inside.any()

    @property
    def outside(self) -> tuple[str, ...]:
        return self._named(self._is_outside)

    @property
    def on_no_data(self) -> tuple[str, ...]:
        return self._named(self._is_on_no_data & ~self._is_outside)

    def warnings(self) -> Iterator[str]:
        word = "dry" if self._survey.is_water_depth else "zero"
        for key, names, where in (
            ("outside", self.outside, f"outside {self._file}"),
            ("no_data", self.on_no_data, f"on no data in {self._file}"),
        ):
            if not names:
                continue
            opening = f"{counted(names, self._survey)} {where}, wholly or in part."
            if self._is_unknown[key]:
                yield (
                    f"{opening} The intensity there is unknown. Unless the event gives another, "
                    "no damage is counted there, so the losses are lower bounds. If it is "
                    f'{word} there, say "{key}: {word}".'
                )
            elif self._stated[key] is None:
                yield (
                    f'{opening} That is taken as {word}. Confirm it with {{file: "{self._file}", '
                    f'{key}: {word}}}, or say "{key}: unknown".'
                )

    def _named(self, is_chosen: Bools) -> tuple[str, ...]:
        names = self._survey.names
        return tuple(names[number] for number in np.flatnonzero(is_chosen))


def counted(names: Sequence[str], survey: Survey) -> str:
    """The start of a sentence, such as `2 of 9 components, "a" and "b", lie`."""
    such_as = "such as " if len(names) > _NAMED else ""
    total = f"{len(survey.sites):,} {survey.noun}{'s' * (len(survey.sites) > 1)}"
    verb = "lies" if len(names) == 1 else "lie"
    return f"{len(names):,} of {total}, {such_as}{listed(sorted(names)[:_NAMED])}, {verb}"


def why_all_miss(survey: Survey, bounds: tuple[float, ...], map_crs: str) -> str:
    """Judged by the sites in the coordinate system that most have."""
    if not libraries.is_installed():
        return "Check that longitude and latitude are not swapped, and their signs."
    from withstand.formats.gis import misses

    sites = list(survey.sites.values())
    ((crs, _),) = Counter(site.crs for site in sites).most_common(1)
    x, y = points_in([site for site in sites if site.crs == crs], crs).T
    west, south, east, north = bounds
    cause = misses.why_all_miss(x, y, crs, (west, south, east, north), map_crs)
    return cause[0].upper() + cause[1:]


def doubt_about_unit(survey: Survey, file: str, greatest: float, size: float) -> str | None:
    """`greatest` is in the hazard's unit, in which `size` is that of the file's."""
    scale = scale_of(survey.hazard_id, survey.hazard)
    if not scale or not scale.size_of("") or greatest * scale.size_of("") <= scale.measure.most:
        return None
    measure = scale.measure
    units = [*measure.slips, *["ft"] * survey.is_water_depth]
    likely = measure.likeliest({unit: greatest / size * scale.size_of(unit) for unit in units})
    causes = [f'in {unit_name(unit)} ("unit: {unit}")' for unit in likely]
    if survey.is_water_depth:
        causes.append('a water level ("holds: water-level")')
    causes.append('a number for no data ("no_data_value")')
    shown = f"{greatest:.4g} {survey.unit} in {file}"
    return f"{implausible(shown, measure, is_high=True)} It may be {', or '.join(causes)}."


def doubt_about_levels(survey: Survey, file: str, levels: Floats, grounds: Floats) -> str | None:
    """Water and ground that differ by the factor between feet and metres."""
    metre = Intensity(1, "m").to(survey.unit)
    is_telling = (levels > _LEAST_TELLING_LEVEL * metre) & (grounds > _LEAST_TELLING_LEVEL * metre)
    if not is_telling.any():
        return None
    ratio = float(np.median(levels[is_telling] / grounds[is_telling]))
    for factor, in_feet in (ratio, "water levels"), (1 / ratio, "ground levels"):
        if abs(factor / _FEET_IN_A_METRE - 1) < _LIKE_FEET:
            return (
                f"the water levels of {file} are {ratio:.2g} times the ground levels. The "
                f'{in_feet} may be in feet and the others in metres: give each its "unit".'
            )
    return None
