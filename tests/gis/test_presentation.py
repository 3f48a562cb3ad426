"""What a user of hazard maps sees: the report's map, the workbench, and the refusals."""

import re

import numpy as np
import pytest
import shapely

import withstand
from layer_files import write_layer
from mapped_studies import FLOOD, at, depths, flood_study, run
from raster_files import CRS, NORTH, WEST
from study_files import saved
from withstand.report.charts import svg, vega_lite
from withstand.results.figures import Backdrop, Map, Mark
from withstand.study.examples import copy_example
from withstand.study.schema.scenarios import WhatIf
from withstand.workbench.actions import Actions
from withstand.workbench.draft import Draft


def errors_of(folder, written):
    with pytest.raises(withstand.InputError) as error:
        withstand.load(saved(folder, written))
    return [problem.message for problem in error.value.problems]


def map_of(places, **more):
    """By name, x, y and an intensity. A unit of length is a pixel."""
    corners = {"south-west": (0, 0, 0), "north-east": (660, 400, 0)}
    marks = [Mark(name, "asset", [(x, y)], top) for name, (x, y, top) in (corners | places).items()]
    return Map(name="map", title="", legend="At the asset", marks=marks, in_percent=False, **more)


def labels_of(figure):
    return {
        row["label"]: layer["mark"]["align"]
        for layer in vega_lite(figure)["layer"]
        if layer["mark"]["type"] == "text"
        for row in layer["data"]["values"]
    }


@pytest.mark.parametrize("deepest", [2.0, 3.0])
def test_the_picture_and_the_assets_each_have_a_legend_even_on_one_scale(deepest):
    backdrop = Backdrop("Depth", (0, 0, 660, 400), np.ones((2, 2)), (0.0, deepest))
    texts = re.findall(r">([^<]+)</text>", svg(map_of({"a": (9, 9, 2.0)}, backdrop=backdrop)))
    assert {"Depth", "At the asset"} <= set(texts)


def test_a_label_keeps_off_its_neighbour_which_gets_its_own():
    neighbours = {"marsh pumps": (300, 100, 3), "mill substation": (375, 95, 2)}
    assert labels_of(map_of(neighbours)) == {"marsh pumps": "right", "mill substation": "left"}


def test_a_label_keeps_off_an_unharmed_asset_and_within_the_map():
    places = {"by the edge": (655, 200, 1), "pumps": (300, 100, 3), "dry": (330, 100, 0)}
    assert labels_of(map_of(places)) == {"by the edge": "right", "pumps": "right"}


def test_an_area_is_drawn_as_its_outline_unless_it_is_tiny(tmp_path):
    yard = shapely.box(WEST, NORTH - 100, WEST + 200, NORTH)
    pond = shapely.box(WEST + 50, NORTH - 70, WEST + 100, NORTH - 30)
    hut = shapely.box(WEST + 300, NORTH - 11, WEST + 301, NORTH - 10)
    areas = {"yard": yard - pond, "hut": hut}
    components = {name: {"type": "plant", "geometry": area.wkt} for name, area in areas.items()}
    results = run(tmp_path, flood_study(components, {"map": depths(tmp_path, np.ones((20, 40)))}))
    (figure,) = results._report.results["maps"].figures
    drawn = sorted((mark.label, len(mark.points)) for mark in figure.marks)
    assert drawn == [("hut", 1), ("yard", 5), ("yard", 5)]


def test_the_workbench_spells_abbreviations_and_gives_the_warnings_of_a_run(tmp_path):
    copy_example("delta-flood", tmp_path / "delta")
    answer = Actions(Draft(str(tmp_path / "delta" / "study.yaml"))).explore("annual_loss", WhatIf())
    assert {"EENS", "LOLE", "annual cost"} <= set(answer["table"]["metrics"])
    (warning,) = answer["warnings"]
    assert "its maps are far apart" in warning


@pytest.mark.parametrize(
    ("key", "number"), [("height_above_ground", -1.5), ("ground_level", 2), ("flood_wall", 1)]
)
def test_a_numeric_field_for_a_length_is_told_of_units(tmp_path, key, number):
    point = f"POINT ({WEST + 5} {NORTH - 5})"
    write_layer(tmp_path / "sites.shp", [point], {"NAME": ["a"], "H": [number]}, crs=CRS)
    layer = {"file": "sites.shp", "columns": {"id": "NAME", key: "H"}, "values": {"type": "plant"}}
    event = {"map": depths(tmp_path, [1])}
    (error,) = errors_of(tmp_path, flood_study(layer, event))
    assert f'has no unit. For the whole column, write "units: {{{key}: m}}"' in error
    withstand.load(saved(tmp_path, flood_study(layer | {"units": {key: "m"}}, event)))


@pytest.mark.parametrize(
    ("cell", "remedy"), [("1", 'as in "flood_wall (m)"'), ("tall", '"tall" is not a length')]
)
def test_a_length_in_a_table_with_no_mapping(tmp_path, cell, remedy):
    (tmp_path / "sites.csv").write_text(f"id,type,flood_wall\na,plant,{cell}\n")
    (error,) = errors_of(tmp_path, flood_study("sites.csv", {"intensity": "1 m"}))
    assert remedy in error


def test_a_bare_length_in_the_study_itself_is_not_told_of_columns(tmp_path):
    (error,) = errors_of(tmp_path, flood_study({"a": at(0, flood_wall=1)}, {"intensity": "1 m"}))
    assert error.startswith('"1" is not a length')


@pytest.mark.parametrize("has_maps", [True, False])
def test_reliability_points_a_study_with_maps_to_the_annual_loss(tmp_path, has_maps):
    maps = {"maps": {"100 years": depths(tmp_path, [2])}} if has_maps else {}
    written = flood_study(
        None,
        sectors={"power": {"unit": "MW"}},
        nodes={"bus": {"sector": "power"}},
        sources={"a": at(0, node="bus", capacity=10)},
        consumers={"homes": {"node": "bus", "demand": 5}},
        hazards={"flood": FLOOD | maps},
        analyses={"reliability": {}},
    )
    (error,) = errors_of(tmp_path, written)
    assert "no component says how often it fails" in error
    assert ('use "annual_loss"' in error) == has_maps


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"map": "depth.tif"}, "a map"),
        ({"intensities": {"a": "1 m"}}, '"intensities"'),
        ({"return_period": "100 years"}, 'the maps of "flood"'),
    ],
)
def test_multihazard_refuses_a_sequence_of_maps_with_one_error(tmp_path, event, words):
    hazards = {"flood": FLOOD | {"maps": {"100 years": depths(tmp_path, [2])}}}
    alone = flood_study({"a": at(0)}, event, hazards=hazards)
    withstand.load(saved(tmp_path, alone))
    first = {"hazard": "flood", **event}
    twice = alone | {"scenarios": {"storms": [first, first | {"gap": "1 day"}]}}
    (error,) = errors_of(tmp_path, twice)
    assert f"follows {words} only in a scenario with that one event" in error
    assert 'Use "recovery"' in error
