"""Why a map misses every asset."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj

from withstand.core.arrays import Floats
from withstand.formats.gis.cells import full_turn
from withstand.formats.gis.crs import (
    metres_per_unit,
    parse_crs,
    shortest_form,
    title_of,
    transformed,
)
from withstand.formats.gis.sites import WGS84

_MOST_POINTS = 500
_LEAST_FIT = 0.25
"""The share of the assets that a cause must bring onto the map."""
_METRES_PER_UNIT = {"metres": 1.0, "US survey feet": 1200 / 3937, "feet": 0.3048, "kilometres": 1e3}


class _Layout(NamedTuple):
    """Where the assets and the map would be."""

    x: Floats
    y: Floats
    crs: str
    bounds: tuple[float, float, float, float]
    map_crs: str

    def share_on_map(self) -> float:
        x, y = transformed(*_on_earth(self.x, self.y, self.crs), self.crs, self.map_crs)
        west, south, east, north = self.bounds
        if turn := full_turn(self.map_crs):
            if east - west > 1.5 * turn:
                return 0.0
            x = west + (np.where(np.isfinite(x), x, np.nan) - west) % turn
        return float(np.mean((x >= west) & (x <= east) & (y >= south) & (y <= north)))


def why_all_miss(
    x: Floats, y: Floats, crs: str, bounds: tuple[float, float, float, float], map_crs: str
) -> str:
    """Where the assets and the map are, and the likely cause. It begins in lower case.

    `x` and `y` are in `crs`. `bounds` are the map's west, south, east and north, in `map_crs`.
    """
    placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(placed):
        return "no asset has a place. Give their coordinates."
    chosen = placed[:: -(-len(placed) // _MOST_POINTS)]
    layout = _Layout(x[chosen], y[chosen], shortest_form(crs), bounds, shortest_form(map_crs))
    return f"{_whereabouts(layout)} {_likely_cause(layout)}"


def _likely_cause(layout: _Layout) -> str:
    fits = [(mended.share_on_map(), cause) for mended, cause in _causes(layout)]
    # Of causes that fit equally, the first is the commoner.
    share, cause = max(fits, key=lambda fit: fit[0])
    if share >= _LEAST_FIT and share > layout.share_on_map():
        return cause
    return "The map may be of another region: check its `file`, and the `crs` of both."


def _causes(layout: _Layout) -> Iterator[tuple[_Layout, str]]:
    """Each with the layout that would hold if it were mended."""
    west, south, east, north = layout.bounds
    swapped = "The assets' axes seem swapped: give the longitude or easting first, as x."
    if layout.crs == layout.map_crs:
        swapped += " If it is the map's that are swapped, export it again."
    yield layout._replace(x=layout.y, y=layout.x), swapped
    yield (
        layout._replace(bounds=(south, west, north, east)),
        "The map's axes seem swapped: export it again, with the longitude or easting as x.",
    )
    if layout.crs != layout.map_crs:
        yield (
            layout._replace(crs=layout.map_crs),
            f"The assets' numbers fit the map's system, {title_of(layout.map_crs)}: give that as "
            "their `crs`, or else correct the map's `crs`.",
        )
    yield from _unit_causes(layout)
    if full_turn(layout.crs):
        yield (
            layout._replace(x=-layout.x),
            "The assets' longitudes seem to have the wrong sign: west of Greenwich is negative.",
        )
        yield (
            layout._replace(y=-layout.y),
            "The assets' latitudes seem to have the wrong sign: south of the equator is negative.",
        )
    if full_turn(layout.map_crs):
        yield (
            layout._replace(bounds=(-east, south, -west, north)),
            "The map's longitudes seem to have the wrong sign: export it with west as negative.",
        )
    for zone in _neighbouring_zones(layout.crs):
        cause = f"The assets seem to be in another UTM zone, {title_of(zone)}: give that `crs`."
        yield layout._replace(crs=zone), cause
    for zone in _neighbouring_zones(layout.map_crs):
        cause = f"The map seems to be in another UTM zone, {title_of(zone)}: give it that `crs`."
        yield layout._replace(map_crs=zone), cause


def _unit_causes(layout: _Layout) -> Iterator[tuple[_Layout, str]]:
    for factor, mismatch in _other_units(layout.crs):
        cause = f"The assets' coordinates {mismatch}."
        if layout.crs == layout.map_crs:
            cause += " If they are right, the map's `crs` has the wrong unit."
        yield layout._replace(x=layout.x * factor, y=layout.y * factor), cause
    for factor, mismatch in _other_units(layout.map_crs):
        west, south, east, north = (edge * factor for edge in layout.bounds)
        cause = f"The map's coordinates {mismatch}."
        yield layout._replace(bounds=(west, south, east, north)), cause


def _other_units(crs: str) -> Iterator[tuple[float, str]]:
    """The factor from each other unit to that of the system, and the words for that mistake."""
    stated = metres_per_unit(crs)
    if stated is None:
        return
    stated_name = min(_METRES_PER_UNIT, key=lambda name: abs(_METRES_PER_UNIT[name] - stated))
    for name, metres in _METRES_PER_UNIT.items():
        if name != stated_name:
            # The two feet differ by two parts in a million, which a map seldom tells apart.
            unit = "feet (US survey or international)" if "feet" in name else name
            words = (
                f"seem to be in {unit}, but {title_of(crs)} is in {stated_name}: "
                "give the `crs` that has their unit, or convert them"
            )
            yield metres / stated, words


def _neighbouring_zones(crs: str) -> Iterator[str]:
    """The next zones on the same datum, and the same zone in the other hemisphere."""
    system = parse_crs(crs)
    if not system.utm_zone:
        return
    number = int(system.utm_zone[:-1])
    hemisphere = system.utm_zone[-1]
    zones = [((number + step - 1) % 60 + 1, hemisphere) for step in (-1, 1, -2, 2)]
    zones.append((number, "S" if hemisphere == "N" else "N"))
    datum = system.name.partition(" / ")[0]
    for number, hemisphere in zones:
        try:
            yield shortest_form(f"{datum} / UTM zone {number}{hemisphere}")
        except ValueError:  # that datum has no such zone
            yield f"EPSG:{(32600 if hemisphere == 'N' else 32700) + number}"


def _whereabouts(layout: _Layout) -> str:
    west, south, east, north = layout.bounds
    assets = _middle(layout.x, layout.y, layout.crs)
    middle = np.array([(west + east) / 2]), np.array([(south + north) / 2])
    centre = _middle(*middle, layout.map_crs)
    words = f"the assets are {_place(assets, layout.crs)}, "
    words += f"and the map is {_place(centre, layout.map_crs)}"
    if assets is None or centre is None:
        return f"{words}."
    kilometres = pyproj.Geod(ellps="WGS84").inv(*assets, *centre)[2] / 1000
    return f"{words}, {kilometres:,.{0 if kilometres >= 10 else 1}f} km apart."


def _middle(x: Floats, y: Floats, crs: str) -> tuple[float, float] | None:
    """In degrees, the point nearest to the median. None if that has no place on the Earth."""
    nearest = [np.argmin(np.abs(x - np.median(x)) + np.abs(y - np.median(y)))]
    east, north = transformed(*_on_earth(x[nearest], y[nearest], crs), crs, WGS84)
    if not (np.isfinite(east[0]) and abs(north[0]) <= 90):
        return None
    return float(east[0] + 180) % 360 - 180, float(north[0])


def _on_earth(x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    """NaN for numbers too large to be angles."""
    turn = full_turn(crs)
    if turn is None:
        return x, y
    is_angle = (np.abs(x) <= turn) & (np.abs(y) <= turn / 4)
    return np.where(is_angle, x, np.nan), np.where(is_angle, y, np.nan)


def _place(degrees: tuple[float, float] | None, crs: str) -> str:
    if degrees is None:
        return f"nowhere on the Earth in {title_of(crs)}"
    east, north = degrees
    latitude = f"{abs(north):.2f}° {'N' if north >= 0 else 'S'}"
    longitude = f"{abs(east):.2f}° {'E' if east >= 0 else 'W'}"
    return f"around {latitude} {longitude}"
