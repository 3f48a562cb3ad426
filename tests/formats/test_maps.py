"""ShakeMaps and GeoJSON, also across the 180th meridian. WITHSTAND_FUZZ=N tries N seeds."""

import copy
import json
import math
import os
import random
import re
import time

import numpy as np
import pytest

import withstand
from sample_files import shakemap_text
from withstand.core.errors import InputError
from withstand.core.measures import standard_measure
from withstand.formats.geojson import features_text, read_features
from withstand.formats.shakemap import ShakeMap
from withstand.study.shakemaps import read_shakemap

FIELDS = {
    "MMI": ("intensity", [6, 7, 7, 8]),
    "PGA": ("%g", [10, 20, 20, 30]),
    "PGV": ("cm/s", [20, 30, 30, 40]),
    "PSA06": ("pctg", [15, 25, 25, 35]),
    "SVEL": ("ms", [200, 300, 300, 400]),
    "PGD": ("cm", [0, 2.54, 2.54, 5.08]),
    "TILT": ("mm", [100, 200, 200, 300]),
}
FORMS = "portfolio", "components", "format-1 network"


def chance_of_a_leak(folder, form, hazard, median, grid=None, place=(10.5, 45.5)):
    (folder / "grid.xml").write_text(grid or shakemap_text(FIELDS))
    (folder / "pipes.csv").write_text(f"type,longitude,latitude\npipe,{place[0]},{place[1]}\n")
    pipe = {"type": "pipe", "longitude": place[0], "latitude": place[1]}
    event = {"hazard": "quake", "shakemap": folder / "grid.xml"}
    forms = {
        "portfolio": {"portfolios": {"mains": event | {"assets": folder / "pipes.csv"}}},
        "components": {"format": 2, "components": {"main": pipe}, "scenarios": {"one": [event]}},
        "format-1 network": {
            "nodes": {"main": pipe | {"carrier": "water"}},
            "sources": {"well": {"node": "main"}},
            "consumers": {"town": {"node": "main", "demand": 1}},
            "disasters": {"one": [event]},
            "analyses": {"recovery": {"samples": 400}},
        },
    }
    leak = {"hazard": "quake", "state": "leak"}
    study = {
        "format": 1,
        "title": "A pipe",
        "time": {"unit": "day", "horizon": "5 days"},
        "hazards": {"quake": hazard},
        "damage_states": ["leak"],
        "fragilities": [leak | {"type": "pipe", "median": median, "dispersion": 0.01}],
        "restorations": [leak | {"mean": "4 days", "deviation": 0}],
        "analyses": {"multihazard": {}},
    } | forms[form]
    result = withstand.run(study, processes=1)[next(iter(study["analyses"]))]
    if form == "format-1 network":
        return pytest.approx(1 - result.curves[0].functionality.min(), abs=0.1)
    table = result.tables["components" if form == "components" else "assets-1"]
    return pytest.approx(table["P_leak"].item())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("hazard", "median"),
    [
        ({"measure": "PGV", "unit": "cm/s"}, "30 cm/s"),
        ({"measure": "Peak ground velocity", "unit": "in/sec"}, "0.3 m/s"),
        ({"measure": "MMI"}, 7),
        ({"measure": "SA(0.6 s)", "unit": "m/s2"}, "0.25 g"),
        ({"measure": "Vs30", "unit": "m/s"}, "300 m/s"),
        ({"measure": "PGD", "unit": "mm"}, "1 inch"),
        ({"measure": "tilt", "unit": "m"}, "20 cm"),
    ],
)
def test_each_measure_of_a_shakemap_in_any_unit(tmp_path, form, hazard, median):
    assert chance_of_a_leak(tmp_path, form, hazard, median) == 0.5


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize(
    ("hazard", "said"),
    [
        ({"measure": "Sa(2.0)", "unit": "g"}, r'lacks. It has "PGA", "MMI", "PGV", "Sa\(0.6\)"'),
        ({"unit": "g"}, 'needs a "measure"'),
        ({"measure": "PGV", "unit": "g"}, '"cm/s" cannot be turned into "g"'),
        ({"measure": "MMI", "unit": "g"}, 'MMI is not in "g"'),
        ({"measure": "tilt", "unit": "g"}, 'TILT is in "mm", which cannot be turned into "g"'),
    ],
)
def test_a_measure_that_does_not_fit_the_shakemap(tmp_path, form, hazard, said):
    with pytest.raises(InputError, match=said):
        chance_of_a_leak(tmp_path, form, hazard, "1 g")


@pytest.mark.parametrize(
    ("standard", "spellings"),
    [
        ("Sa(0.3)", ["PSA03", "Sa03", "SA_0.3", "psa0p3", "Sa (0,30 s)", "Sa(.3)", "Sa 0.3 sec"]),
        ("Sa(1.0)", ["PSA10", "Sa1", "Sa(T=1s)", "Spectral Acceleration|1.0", "SA at 1 second"]),
        ("Sa(10.0)", ["Sa(10)", "SA 10 s", "Sa10.0"]),
        ("Sa(0.75)", ["PSA075"]),
        (None, ["STDPSA03", "sand", "Sa", "Sd(1.0)"]),
    ],
)
def test_the_names_of_spectral_accelerations(standard, spellings):
    assert {standard_measure(spelling) for spelling in spellings} == {standard}


@pytest.mark.parametrize("name", ["grid", "bay_crop"])
def test_real_shakemaps_give_their_own_numbers_at_their_corners(data, name):
    file = data / f"earthquake/shakemap_loma_prieta_{name}.xml"
    lines = file.read_text().partition("<grid_data>")[2].partition("<")[0].strip().splitlines()
    longitude, latitude, *columns = np.loadtxt([lines[0], lines[-1]]).T
    measures = {"PGA": "%g", "PGV": "cm/s", "MMI": "", "Sa(0.3)": "%g", "Sa(1.0)": "%g"}
    measures |= {"Sa(3.0)": "%g", "STDPGA": "", "URAT": "", "Vs30": "m/s"}
    shakemap = ShakeMap(file)
    for (measure, unit), column in zip(measures.items(), columns, strict=True):
        assert shakemap.at(measure, unit, longitude, latitude) == pytest.approx(column)


@pytest.mark.parametrize(("west", "east"), [(179.3, -179.7), (179.3, 180.3), (-180.7, -179.7)])
def test_a_shakemap_across_the_180th_meridian(tmp_path, west, east):
    grid = shakemap_text({"PGV": ("cms", [10, 20, 10, 20])}, west, east)
    (file := tmp_path / "grid.xml").write_text(grid)
    expected = {179.3: 10, -180.7: 10, 180: 17, -180: 17, -179.8: 19, 180.3: 20, -179.7: 20}
    expected |= dict.fromkeys([179.29, -179.69, 0], math.nan)
    felt = ShakeMap(file).at("PGV", "cm/s", np.array(list(expected)), np.full(len(expected), 45))
    assert felt == pytest.approx(list(expected.values()), nan_ok=True)
    hazard = {"measure": "PGV", "unit": "cm/s"}
    for form in FORMS:
        assert chance_of_a_leak(tmp_path, form, hazard, "12 cm/s", grid, (-180.5, 45.5)) == 0.5


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('index="4"', 'index="3"', 'no "name" and "index" of its own'),
        ('index="4"', 'index="0"', 'no "name" and "index" of its own'),
        ('name="PGV"', 'name="pga"', 'no "name" and "index" of its own'),
        ('nlat="2"', 'nlat="-1"', '"nlat" is not a whole number'),
        ('nlat="2"', 'nlat="3"', "36 numbers for 2 by 3 points of 9 fields"),
        ("\n11 45 ", "\n12 45 ", "do not run in rows"),
        ("\n11 45 8 30", "\n11 45 8 -30", "PGA has the value -30"),
        ('"%g"', '"ln(g)"', r'PGA is in "ln\(g\)"'),
        ('name="(?!LON|LAT)', 'name="STD', "it holds uncertainties"),
    ],
)
def test_a_faulty_shakemap_is_refused(tmp_path, old, new, said):
    (file := tmp_path / "grid.xml").write_text(re.sub(old, new, shakemap_text(FIELDS)))
    with pytest.raises(InputError, match=rf"grid.xml, line \d+: .*{said}"):
        read_shakemap(file, {}, np.array([10.5]), np.array([45.5]))


def place(folder, kind, coordinates):
    feature = {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}}
    (file := folder / "a.geojson").write_text(json.dumps({"features": [feature]}))
    ((_, cells),) = read_features(file)
    return float(cells["longitude"]), float(cells["latitude"])


def box(west, east, south=-17, north=-16.5):
    return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]


@pytest.mark.parametrize(
    ("kind", "coordinates", "expected"),
    [
        ("MultiLineString", [[[179.9, 5], [180, 5]], [[-180, 5], [-179.9, 5]]], (180, 5)),
        ("MultiLineString", [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]], (-179, 2)),
        ("LineString", [[179, 0], [-177, 4]], (-179, 2)),
        ("LineString", [[179, 0, 12], [183, 4, 15]], (181, 2)),
        ("LineString", [[359, 0], [3, 4]], (1, 2)),
        ("LineString", [[-100, 0], [0, 0], [100, 3]], (0, 1)),
        ("Polygon", box(179, 179.5), (179.25, -16.75)),
        ("Polygon", box(178, -179), (179.5, -16.75)),
        ("MultiPolygon", [box(178, 180), box(-180, -179)], (179.5, -16.75)),
        ("MultiPoint", [[180, 0], [-180, 0], [177, 0], [180, 0]], (179.25, 0)),
        ("Point", [-180, 3], (-180, 3)),
    ],
)
def test_a_shape_stands_at_the_mean_of_its_points(tmp_path, kind, coordinates, expected):
    assert place(tmp_path, kind, coordinates) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("coordinates", "said"),
    [
        ([[500000, 4100000], [500100, 4100000]], "Export it in WGS 84"),
        ([[37, -122], [37, 122]], "with the longitude first"),
        ([[math.nan, 0], [1, 0]], "is not a longitude"),
        ([[True, 0], [1, 0]], "not made of longitudes"),
        ([[1], [1, 0]], "not made of longitudes"),
    ],
)
def test_a_faulty_geometry_is_refused_by_its_feature(tmp_path, coordinates, said):
    with pytest.raises(InputError, match=f"feature 1: .*{said}"):
        place(tmp_path, "LineString", coordinates)


def test_written_longitudes_stay_within_180():
    text = features_text({"longitude": east, "latitude": 0} for east in (181.5, -181.5, 180))
    written = [feature["geometry"]["coordinates"][0] for feature in json.loads(text)["features"]]
    assert written == [-178.5, 178.5, 180]


def test_a_network_is_the_same_across_the_180th_meridian_as_across_that_of_greenwich():
    def results(longitudes):
        nodes = {
            f"n{number}": {"sector": "power", "type": "pole", "longitude": east, "latitude": -17}
            for number, east in enumerate(longitudes)
        }
        broken = {"hazard": "quake", "state": "broken"}
        event = {"hazard": "quake", "intensity": "1 g", "scatter": 1, "correlation_range": 50}
        study = {
            "format": 2,
            "title": "A cable",
            "time": {"unit": "day", "horizon": "5 days"},
            "sectors": {"power": {}},
            "nodes": nodes,
            "sources": {"plant": {"node": "n0", "reliable": True}},
            "links": {"cable": {"origin": "n0", "destination": "n1", "type": "pole"}},
            "consumers": {"town": {"node": "n1", "demand": 1}},
            "hazards": {"quake": {"unit": "g"}},
            "damage_states": ["broken"],
            "fragilities": [broken | {"median": "1 g", "dispersion": 0}],
            "restorations": [broken | {"shape": "fixed", "mean": "2 days"}],
            "scenarios": {"one": [event]},
            "analyses": {"recovery": {"samples": 200}},
        }
        return withstand.run(study, processes=1)["recovery"].curves[0].functionality

    near = results([-0.01, 0.01])
    assert results([179.99, -179.99]) == pytest.approx(near)
    assert near.min() > results([-10, 10]).min() + 0.2


ODD_TEXT = ["", "0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 5000, "180", "-181", "x", "²"]
ODD_TEXT += ["PGA", "LON", "PSA999", "g", "ln(g)", "<", '"', "<a/>", "&#0;", "\n"]
ODD_VALUES = [None, True, "", "x", "\ud800", 0, 180, -180, 361, 1e308, math.inf, math.nan, 10**400]
ODD_VALUES += [[], {}, [[]], [None], [1], [[180, 0]], {"geometries": 1}, {"properties": []}]
COLLECTION = {
    "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
    "features": [
        {"id": 1, "properties": {"type": "a", "n": 0.5}, "geometry": {"geometries": [geometry]}}
        for geometry in (
            {"type": "MultiPolygon", "coordinates": [box(178, 180), box(-180, -179)]},
            {"type": "MultiPoint", "coordinates": [[1, 2, 3], [-179, 5]]},
        )
    ],
}


@pytest.fixture(params=range(int(os.environ.get("WITHSTAND_FUZZ", "1"))))
def rng(request):
    return random.Random(request.param)


def test_damaged_shakemaps(tmp_path, rng):
    file = tmp_path / "grid.xml"
    pieces = re.findall(r"[\w.%/-]+|\s+|.", shakemap_text(FIELDS, 179.5, -179.5))
    words = [number for number, piece in enumerate(pieces) if piece[-1].isalnum()]
    places = np.array([180, -179.5, 0, math.nan]), np.array([45.5, 46, 0, math.nan])
    refusals = []
    for _ in range(400):
        mutant = list(pieces)
        for number in rng.choices(words, k=rng.choice([1, 1, 2, 4])):
            mutant[number] = rng.choice(rng.choice([ODD_TEXT, pieces]))
        file.write_text("".join(mutant), "utf-8")
        hazard = {"measure": rng.choice([*FIELDS, "", "LON"]), "unit": rng.choice(["m", "g", ""])}
        try:
            values = np.array(list(read_shakemap(file, hazard, *places).values()))
            assert (np.isnan(values) | ((values >= 0) & (values < math.inf))).all(), mutant
        except InputError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < 400
    assert all(refusal.startswith("grid.xml") for refusal in refusals)


def spots_in(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from spots_in(value[key])


def test_damaged_features(tmp_path, rng):
    file = tmp_path / "a.geojson"
    refusals = []
    for _ in range(400):
        document = copy.deepcopy(COLLECTION)
        spots = list(spots_in(document))
        for holder, key in rng.choices(spots, k=rng.choice([1, 1, 2, 4])):
            other, other_key = rng.choice(spots)
            holder[key] = copy.deepcopy(rng.choice([other[other_key], rng.choice(ODD_VALUES)]))
        file.write_text(json.dumps(document))
        try:
            for _, cells in read_features(file) or ():
                assert abs(float(cells.get("longitude", 0))) <= 360, document
                assert abs(float(cells.get("latitude", 0))) <= 90, document
        except InputError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < 400
    assert all(refusal.startswith("a.geojson") for refusal in refusals)


@pytest.mark.parametrize("depth", [30, 900, 100_000])
@pytest.mark.parametrize("key", ["geometry", "properties", "crs"])
def test_deep_nesting_ends_quickly(tmp_path, depth, key):
    nested = f'{{"coordinates": {"[" * depth}{"]" * depth}}}'
    file = tmp_path / "a.geojson"
    file.write_text(f'{{"type": "Feature", "{key}": {nested}}}')
    started = time.process_time()
    try:
        assert len(read_features(file)) == 1
    except InputError as error:
        assert "Export it" in str(error)  # noqa: PT017 (a result is as good)
    assert time.process_time() - started < 1
