import json

import numpy as np
import pytest

from withstand.formats.gis.crs import transformed
from withstand.formats.gis.misses import why_all_miss
from withstand.formats.gis.rasters import open_raster

DEGREES = "EPSG:4326"
METRES = "EPSG:32119"
FEET = "EPSG:2264"
UTM = "EPSG:26918"
FOOT = 1200 / 3937


def assets(crs):
    return np.array(transformed(np.array([-76.3, -76.2]), np.array([35.9, 35.95]), DEGREES, crs))


def around(points):
    margin = np.ptp(points, axis=1) / 10
    return (*points.min(axis=1) - margin, *points.max(axis=1) + margin)


@pytest.mark.parametrize(
    ("points", "crs", "on_map", "map_crs", "cause"),
    [
        (assets(DEGREES)[::-1], DEGREES, assets(UTM), UTM, "assets' axes seem swapped"),
        (assets(UTM), UTM, assets(DEGREES)[::-1], DEGREES, "map's axes seem swapped"),
        (assets(METRES) / FOOT, METRES, assets(UTM), UTM, "assets' coordinates seem to be in feet"),
        (assets(FEET) * FOOT, FEET, assets(UTM), UTM, "assets' coordinates seem to be in metres"),
        (assets(UTM), UTM, assets(METRES) / 0.3048, METRES, "map's coordinates seem to be in feet"),
        (assets(UTM), UTM, assets(FEET) * FOOT, FEET, "map's coordinates seem to be in metres"),
        (assets(UTM) / 1000, UTM, assets(UTM), UTM, "in kilometres"),
        (assets(DEGREES) * [[-1], [1]], DEGREES, assets(UTM), UTM, "longitudes seem to have"),
        (assets(UTM), DEGREES, assets(UTM), UTM, "fit the map's system, EPSG:26918"),
        (assets(DEGREES), UTM, assets(DEGREES), DEGREES, "fit the map's system, EPSG:4326"),
        (assets(UTM), "EPSG:26917", assets(FEET), FEET, "another UTM zone, EPSG:26918"),
        (assets(FEET), FEET, assets(UTM), "EPSG:26919", "map seems to be in another UTM zone"),
        (assets(DEGREES) + 3, DEGREES, assets(UTM), UTM, "another region"),
        (assets(UTM) * np.nan, UTM, assets(UTM), UTM, "no asset has a place"),
    ],
)
def test_the_cause_is_named(points, crs, on_map, map_crs, cause):
    assert cause in why_all_miss(*points, crs, around(on_map), map_crs)


def test_it_says_where_both_are():
    words = why_all_miss(np.array([-1.0]), np.array([0.0]), DEGREES, (9, -1, 11, 1), DEGREES)
    assert words.startswith(
        "the assets are around 0.00° N 1.00° W, and the map is around 0.00° N 10.00° E, 1,225 km"
    )
    assert "nowhere" in why_all_miss(*assets(UTM), DEGREES, around(assets(UTM)), UTM)


def test_the_pumps_of_kentucky_miss_a_coastal_map(data):
    features = json.loads((data / "maps" / "ky4_pumps.geojson").read_text())["features"]
    x, y = np.array([feature["geometry"]["coordinates"] for feature in features]).T
    with open_raster("coastal_ky4_storm_surge.tif", data / "maps") as raster:
        words = why_all_miss(x, y, "EPSG:3547", raster.band(1).bounds, raster.band(1).crs)
    assert "the map is around 35.92° N 76.26° W" in words
    assert "another region" in words
