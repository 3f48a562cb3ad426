"""What components meet on a raster or on zones, against values worked out by hand."""

import json
import math

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

import withstand
from layer_files import write_layer
from mapped_studies import FLOOD, at, by_component, depths, flood_study, line, run
from raster_files import CRS, NORTH, WEST, cell_centres, north_up, write_geotiff
from study_files import saved, warnings_of
from withstand.formats.gis import libraries


def intensities(folder, components, hazard_map, **parts):
    results = run(folder, flood_study(components, {"map": hazard_map}, **parts))
    return by_component(results)["intensity"].to_dict()


def refusal(folder, written):
    with pytest.raises(withstand.InputError) as error:
        withstand.load(saved(folder, written))
    return str(error.value)


def plane(x, y):
    return 0.5 + 0.002 * (x - WEST) + 0.001 * (NORTH - y)


@pytest.mark.parametrize("layer_crs", [CRS, "EPSG:4326", "EPSG:3857", "EPSG:32630"])
@pytest.mark.parametrize(("unit", "size"), [("m", 1), ("ft", 0.3048), ("US survey foot", 0.3048)])
def test_a_plane_keeps_its_depths_through_integers_projections_and_feet(
    tmp_path, layer_crs, unit, size
):
    x, y = cell_centres(north_up(), 60, 40)
    stored = np.round((plane(x, y) / size + 2) / 0.0005).astype("int16")
    write_geotiff(tmp_path / "depth.tif", stored, unit=unit, scale=0.0005, offset=-2)
    chosen = np.random.default_rng(0).choice(x.size, 25, replace=False)
    x, y = x.ravel()[chosen], y.ravel()[chosen]
    moved = pyproj.Transformer.from_crs(CRS, layer_crs, always_xy=True).transform(x, y)
    names = [f"site {number}" for number in range(len(x))]
    write_layer(
        tmp_path / "sites.shp",
        shapely.to_wkt(shapely.points(*moved), -1),
        {"NAME": names},
        layer_crs,
    )
    layer = {"file": "sites.shp", "columns": {"id": "NAME"}, "values": {"type": "plant"}}
    read = intensities(tmp_path, layer, "depth.tif", crs=None)
    assert [read[name] for name in names] == pytest.approx(plane(x, y), abs=0.00025 * size + 1e-9)


def test_the_surge_raster_gives_what_rasterio_samples(tmp_path, data):
    path = data / "maps" / "coastal_ky4_storm_surge.tif"
    random = np.random.default_rng(1)
    points = np.column_stack(
        [random.uniform(-76.35, -76.18, 300), random.uniform(35.89, 35.95, 300)]
    )
    with rasterio.open(path) as raster:
        feet = np.array([values[0] for values in raster.sample(points)])
    components = {
        f"site {number}": {"type": "plant", "x": x, "y": y}
        for number, (x, y) in enumerate(points.tolist())
    }
    event = {"map": {"file": str(path), "unit": "ft"}}
    results = run(tmp_path, flood_study(components, event, crs="EPSG:4269"))
    read = by_component(results)["intensity"][list(components)]
    assert read.tolist() == pytest.approx(np.where(feet == 255, 0, 0.3048 * feet))
    assert results["maps"].tables["coverage"]["on_no_data"][0] == (feet == 255).sum() > 0


class TestNoData:
    def results(self, folder, event=(), **keys):
        file = depths(folder, [2, -9999], nodata=-9999)
        components = {"wet": at(0), "blank": at(1), "beyond": at(5)}
        return run(folder, flood_study(components, {"map": {"file": file, **keys}, **dict(event)}))

    def test_unstated_it_is_dry_with_a_warning_that_counts(self, tmp_path):
        results = self.results(tmp_path)
        assert by_component(results)["loss"].to_dict() == pytest.approx(
            {"wet": 10, "blank": 0, "beyond": 0}
        )
        assert '1 of 3 components, "blank", lies on no data' in warnings_of(results)
        assert '1 of 3 components, "beyond", lies outside' in warnings_of(results)

    def test_stated_as_dry_it_is_counted_with_no_warning(self, tmp_path):
        results = self.results(tmp_path, no_data="dry", outside="dry")
        coverage = results["maps"].tables["coverage"].iloc[0]
        assert coverage[["sites", "reached", "outside", "on_no_data"]].tolist() == [3, 1, 1, 1]
        assert not warnings_of(results)

    def test_unknown_gives_no_number(self, tmp_path):
        results = self.results(tmp_path, no_data="unknown", outside="dry")
        assert by_component(results).loc["blank", ["intensity", "P_none", "loss"]].isna().all()
        assert results["multihazard"].curves[0].metrics.minimum == pytest.approx(0.5)
        assert "lower bounds" in warnings_of(results)

    def test_one_intensity_fills_the_gaps(self, tmp_path):
        results = self.results(tmp_path, {"intensity": "1.5 m"}, outside="dry")
        assert by_component(results)["intensity"].to_dict() == {"wet": 2, "blank": 1.5, "beyond": 0}

    def test_a_flag_that_the_file_does_not_declare_is_refused(self, tmp_path):
        file = depths(tmp_path, [2, -9999])
        written = flood_study({"a": at(0), "b": at(1)}, {"map": file})
        assert "no_data_value: -9999" in refusal(tmp_path, written)
        keys = {"file": file, "no_data_value": -9999}
        assert intensities(tmp_path, written["components"], keys) == {"a": 2, "b": 0}


class TestLevels:
    def test_the_ground_and_the_plinth_are_taken_off(self, tmp_path):
        water = depths(tmp_path, [12, 12, 12, 12], "level.tif")
        ground = depths(tmp_path, np.array([10, 10, 13, 10]) / 0.3048, "ground.tif", unit="ft")
        components = {
            "plain": at(0),
            "raised": at(1, height_above_ground="150 cm"),
            "hill": at(2),
            "surveyed": at(3, ground_level="11.25 m"),
        }
        keys = {"file": water, "holds": "water-level", "ground": ground}
        expected = {"plain": 2, "raised": 0.5, "hill": 0, "surveyed": 0.75}
        assert intensities(tmp_path, components, keys) == pytest.approx(expected)

    def test_a_level_below_the_datum_still_floods(self, tmp_path):
        keys = {"file": depths(tmp_path, [-1]), "holds": "water-level"}
        assert intensities(tmp_path, {"polder": at(0, ground_level="-3 m")}, keys) == {"polder": 2}

    def test_a_level_needs_a_ground(self, tmp_path):
        keys = {"file": depths(tmp_path, [12]), "holds": "water-level"}
        assert '"ground_level"' in refusal(tmp_path, flood_study({"a": at(0)}, {"map": keys}))

    def test_a_wall_keeps_all_out_until_it_is_overtopped(self, tmp_path):
        components = {"holds": at(0, flood_wall="2 m"), "overtopped": at(1, flood_wall="2 m")}
        read = intensities(tmp_path, components, depths(tmp_path, [2, 2.25]))
        assert read == {"holds": 0, "overtopped": 2.25}

    @pytest.mark.parametrize("analysis", ["multihazard", "recovery", "resilience"])
    @pytest.mark.parametrize("is_mapped", [False, True])
    def test_every_analysis_takes_the_plinth_off(self, tmp_path, analysis, is_mapped):
        components = {
            "low": at(0, sector="water", height_above_ground="0.4 m"),
            "high": at(1, sector="power", height_above_ground="0.6 m"),
        }
        event = {"map": depths(tmp_path, [1.5, 1.5])} if is_mapped else {"intensity": "1.5 m"}
        repair = {"hazard": "flood", "state": "broken", "shape": "exponential", "mean": "10 h"}
        parts = {"sectors": {"water": {}, "power": {}}, "restorations": [repair]}
        results = run(tmp_path, flood_study(components, event, analyses={analysis: {}}, **parts))
        if analysis == "multihazard":
            assert by_component(results)["loss"].to_dict() == pytest.approx(
                {"low": 10, "high": 0}, rel=1e-5
            )
        else:
            assert results[analysis].curve("storm", "water").metrics.minimum == pytest.approx(0)
            assert results[analysis].curve("storm", "power").metrics.minimum == pytest.approx(1)


class TestShapes:
    def test_a_line_and_an_area_take_the_maximum_or_the_mean(self, tmp_path):
        file = depths(tmp_path, [[1, 2, 6, 9], [3, 3, 3, 9]])
        square = shapely.box(WEST, NORTH - 20, WEST + 25, NORTH).wkt
        components = {"line": line(0, 2.5), "area": {"type": "plant", "geometry": square}}
        assert intensities(tmp_path, components, file) == {"line": 6, "area": 6}
        row = {
            "hazard": "flood",
            "state": "broken",
            "median": "1 m",
            "dispersion": 0,
            "takes": "mean",
        }
        means = intensities(tmp_path, components, file, fragilities=[row])
        assert means == pytest.approx({"line": 6 / 2.5, "area": (6 + 7.5) / 5})

    def test_a_long_line_keeps_its_mean_and_its_maximum(self, tmp_path):
        values = np.random.default_rng(0).uniform(0, 3, 1000)
        file = depths(tmp_path, values)
        assert intensities(tmp_path, {"a": line(0, 1000)}, file) == {"a": values.max()}
        row = {
            "hazard": "flood",
            "state": "broken",
            "median": "1 m",
            "dispersion": 0,
            "takes": "mean",
        }
        mean = intensities(tmp_path, {"a": line(0, 1000)}, file, fragilities=[row])
        assert mean == pytest.approx({"a": values.mean()})

    def test_a_link_with_no_shape_runs_straight_between_its_nodes(self, tmp_path):
        nodes = {name: at(column, type=[], sector="power") for name, column in (("a", 0), ("b", 2))}
        parts = {
            "sectors": {"power": {}},
            "nodes": nodes,
            "links": {"cable": {"origin": "a", "destination": "b", "type": "plant"}},
            "sources": {"unit": {"node": "b", "type": "plant", "count": 2}},
        }
        read = intensities(tmp_path, None, depths(tmp_path, [0, 4, 1]), **parts)
        assert read == {"cable": 4, "unit #1": 1, "unit #2": 1}


class TestZones:
    @pytest.fixture(autouse=True)
    def zones(self, tmp_path):
        boxes = [
            shapely.box(WEST + a, NORTH - 10, WEST + b, NORTH).wkt
            for a, b in ((0, 20), (10, 30), (60, 70))
        ]
        columns = {"DEPTH": [1.0, 3.0, 0.5], "ZONE": ["AE", "VE", "X"]}
        write_layer(tmp_path / "zones.gpkg", boxes, columns)

    def test_the_deepest_zone_holds(self, tmp_path):
        components = {"one": at(0), "both": at(1), "none": at(4)}
        keys = {"file": "zones.gpkg", "column": "depth", "unit": "ft"}
        expected = {"one": 0.3048, "both": 3 * 0.3048, "none": 0}
        assert intensities(tmp_path, components, keys) == pytest.approx(expected)

    def test_classes_give_the_intensities_and_none_may_be_missing(self, tmp_path):
        keys = {"file": "zones.gpkg", "column": "ZONE", "classes": {"AE": "1 m", "VE": "250 cm"}}
        message = refusal(tmp_path, flood_study({"a": at(2)}, {"map": keys}))
        assert 'feature 3, column "ZONE": "X" is not among the "classes"' in message
        keys["classes"]["X"] = 0
        assert intensities(tmp_path, {"a": at(2)}, keys) == {"a": 2.5}

    def test_no_data_holds_beyond_the_last_zone_too(self, tmp_path):
        keys = {"file": "zones.gpkg", "column": "depth", "unit": "m", "no_data": "unknown"}
        results = run(tmp_path, flood_study({"in": at(0), "far": at(50)}, {"map": keys}))
        assert by_component(results)["intensity"].dropna().to_dict() == {"in": 1}
        assert "lower bounds" in warnings_of(results)

    def test_the_column_must_be_named(self, tmp_path):
        assert '"DEPTH" or "ZONE"' in refusal(
            tmp_path, flood_study({"a": at(0)}, {"map": "zones.gpkg"})
        )


class TestSlips:
    def test_swapped_axes_are_named(self, tmp_path):
        place = at(0)
        swapped = {"a": place | {"x": place["y"], "y": place["x"]}}
        message = refusal(tmp_path, flood_study(swapped, {"map": depths(tmp_path, [1, 2])}))
        assert "misses every component" in message
        assert "swapped" in message

    def test_feet_for_metres_are_named(self, tmp_path):
        place = at(0)
        in_feet = {"a": place | {"x": place["x"] / 0.3048, "y": place["y"] / 0.3048}}
        assert "feet" in refusal(tmp_path, flood_study(in_feet, {"map": depths(tmp_path, [1, 2])}))

    def test_pumps_that_lie_elsewhere_are_told_how_far(self, tmp_path, data):
        pumps = {"file": str(data / "maps" / "ky4_pumps.geojson"), "columns": {"id": "name"}}
        event = {"map": str(data / "maps" / "coastal_ky4_storm_surge.tif")}
        written = flood_study(pumps | {"values": {"type": "plant"}}, event, crs=None)
        assert " km" in refusal(tmp_path, written)

    def test_a_raster_with_no_unit_takes_the_hazards_and_says_so(self, tmp_path):
        file = depths(tmp_path, [25], unit=None)
        results = run(tmp_path, flood_study({"a": at(0)}, {"map": file}))
        assert 'states no unit, so it is read in "m"' in warnings_of(results)
        assert 'It may be in feet ("unit: ft")' in warnings_of(results).replace(
            ", or in", ". It may be in"
        )
        assert "takes the hazard's: m" in (results.save(tmp_path / "out")).read_text().replace(
            "&#39;", "'"
        )

    def test_water_in_feet_over_ground_in_metres_is_doubted(self, tmp_path):
        water = depths(tmp_path, [31 / 0.3048], "level.tif", unit=None)
        keys = {"file": water, "holds": "water-level"}
        results = run(tmp_path, flood_study({"a": at(0, ground_level="30 m")}, {"map": keys}))
        assert "The water levels may be in feet" in warnings_of(results)

    @pytest.mark.parametrize(
        ("components", "keys", "words"),
        [
            ({"a": at(0), "b": {"type": "plant"}}, {}, 'needs the place of "b"'),
            ({"a": at(0)}, {"unit": "m/s"}, "cannot be turned into"),
            ({"a": at(0)}, {"file": "https://127.0.0.1/depth.tif"}, "nothing from the network"),
            ({"a": at(0)}, {"ground": "depth.tif"}, '"holds: water-level"'),
            ({"a": at(0, longitude=5, latitude=50)}, {}, "km from its longitude"),
            ({"a": {"type": "plant", "geometry": "LINE 1 2"}}, {}, "well-known text"),
            ({"a": at(0, crs="EPSG:0")}, {}, "not a coordinate system"),
        ],
    )
    def test_faults_have_a_remedy(self, tmp_path, components, keys, words):
        event = {"map": {"file": depths(tmp_path, [1])} | keys}
        assert words in refusal(tmp_path, flood_study(components, event))

    def test_without_the_extra_the_command_that_installs_it_is_given(self, monkeypatch, tmp_path):
        file = depths(tmp_path, [1])
        monkeypatch.setattr(libraries, "is_installed", lambda: False)
        components = {"a": {"type": "plant", "longitude": -2, "latitude": 52.6}}
        written = flood_study(components, {"map": file}, crs=None)
        assert 'pip install ".[gis]"' in refusal(tmp_path, written)


class TestALoadedStudy:
    def study(self, folder):
        return withstand.load(
            saved(folder, flood_study({"a": at(0)}, {"map": depths(folder, [2, 3])}))
        )

    def test_needs_its_files_no_more(self, tmp_path):
        study = self.study(tmp_path)
        (tmp_path / "depth.tif").unlink()
        again = withstand.load(json.loads(json.dumps(study.to_dict())))
        assert again.digest() == study.digest()
        assert by_component(withstand.run(again))["intensity"]["a"] == 2

    def test_reads_the_map_again_where_a_component_moves(self, tmp_path):
        moved = withstand.vary(self.study(tmp_path), {"components.a.x": at(1)["x"]})
        assert by_component(withstand.run(moved))["intensity"]["a"] == 3

    def test_has_another_digest_under_another_map(self, tmp_path):
        before = self.study(tmp_path).digest()
        depths(tmp_path, [2.5, 3])
        assert withstand.load(tmp_path).digest() != before


class TestDamageCurves:
    def cost(self, folder, depth, points=None, **cells):
        curves = points and [{"type": "plant", "hazard": "flood", "points": points}]
        parts = {"fragilities": None, "restorations": None, "damage_curves": curves}
        event = {"map": depths(folder, [depth])}
        results = run(folder, flood_study({"a": at(0, value=1000, **cells)}, event, **parts))
        return by_component(results)["cost"]["a"]

    @pytest.mark.parametrize(("depth", "cost"), [(0, 0), (0.25, 100), (1.25, 400), (9, 600)])
    def test_the_cost_is_the_value_times_the_share(self, tmp_path, depth, cost):
        assert self.cost(tmp_path, depth, {"50 cm": "20%", "2 m": "60%"}) == pytest.approx(cost)

    def test_hazus_counts_water_under_the_floor_and_none_on_dry_land(self, tmp_path):
        """The library's curve 22 has 7% at −2 ft, 16% at the floor, and 22% at 2 ft."""
        kind = {"type": "contents.022", "height_above_ground": "3 ft"}
        costs = [self.cost(tmp_path, 0.3048 * feet, **kind) for feet in (0, 1, 3, 5)]
        assert costs == pytest.approx([0, 70, 160, 220])

    def test_it_takes_the_place_of_a_repairs_cost_in_every_analysis(self, tmp_path):
        parts = {
            "sectors": {"water": {}},
            "damage_curves": [{"type": "plant", "hazard": "flood", "points": {"4 m": "100%"}}],
            "analyses": {"multihazard": {}, "recovery": {}},
        }
        components = {
            "a": at(0, value=1000, sector="water"),
            "b": at(1, value=1000, sector="water"),
        }
        written = flood_study(components, {"map": depths(tmp_path, [2, 0.4])}, **parts)
        written["restorations"][0]["cost"] = 77
        results = run(tmp_path, written)
        assert by_component(results)["cost"].to_dict() == pytest.approx({"a": 500, "b": 100})
        assert results["recovery"].tables["orders"]["repair_cost"][0] == pytest.approx(600)

    def test_the_library_has_no_flood_curve_for_plant(self, tmp_path):
        components = {"a": at(0, type="EP.S.L.A")}
        written = flood_study(components, {"map": depths(tmp_path, [1])}, fragilities=None)
        assert "buildings only" in refusal(tmp_path, written)

    def test_hazus_wind_gives_its_tabulated_chances_and_loss(self, tmp_path):
        states = ["slight", "moderate", "extensive", "complete"]
        repairs = [{"hazard": "flood", "state": s, "shape": "fixed", "mean": "1 h"} for s in states]
        parts = {"hazards": {"flood": {"measure": "peak gust", "unit": "m/s"}}, "fragilities": None}
        written = flood_study(
            {"a": at(0, type="C.ECB.H.bur.0.A.hig.100", value=1e6)},
            {"map": depths(tmp_path, [100], unit="mph")},
            **parts | {"damage_states": states, "restorations": repairs},
        )
        row = by_component(run(tmp_path, written)).loc["a"]
        assert [1 - row["P_none"], row["cost"]] == pytest.approx([0.5431, 4878.92])


class TestPortfolios:
    def test_a_layer_of_assets_takes_its_depths_and_costs_from_a_map(self, tmp_path):
        shapes = [
            f"POINT ({WEST + 5} {NORTH - 5})",
            shapely.box(WEST, NORTH - 9, WEST + 15, NORTH).wkt,
        ]
        columns = {"id": ["house", "school"], "type": ["building"] * 2, "value": [100.0, 1000]}
        write_layer(
            tmp_path / "a.gpkg",
            shapes,
            columns | {"height_above_ground (cm)": [50.0, 0]},
            geometry_type="Unknown",
        )
        parts = {
            "portfolios": {
                "town": {"hazard": "flood", "assets": "a.gpkg", "map": depths(tmp_path, [1, 2])}
            },
            "damage_curves": [{"type": "building", "hazard": "flood", "points": {"4 m": 1}}],
        }
        written = flood_study(None, fragilities=None, restorations=None, crs=None, **parts)
        results = run(tmp_path, written)
        assets = results["multihazard"].tables["assets-1"].set_index("id")
        assert assets["cost"].to_dict() == pytest.approx({"house": 12.5, "school": 500})
        results.save(tmp_path / "out")
        assert pyogrio.read_info(tmp_path / "out" / "multihazard-assets-1.geojson")["crs"] == CRS


def test_results_are_layers_in_the_users_system_and_the_report_has_the_map(tmp_path):
    components = {"=pump": at(0, sector="water"), "main": line(0, 2, sector="water")}
    parts = {"sectors": {"water": {}}, "hazards": {"flood": FLOOD}}
    page = run(tmp_path, flood_study(components, {"map": depths(tmp_path, [2, 3])}, **parts)).save(
        tmp_path / "out"
    )
    package = tmp_path / "out" / "results.gpkg"
    about, table = pyogrio.read_arrow(package, layer="multihazard-components points")
    assert about["crs"] == CRS
    (row,) = table.to_pylist()
    assert shapely.from_wkb(row[about["geometry_name"]]) == shapely.Point(WEST + 5, NORTH - 5)
    assert (row["component"], row["intensity"]) == ("=pump", 2)
    assert math.isclose(row["loss"], 10, rel_tol=1e-6)
    features = json.loads((tmp_path / "out" / "multihazard-components.geojson").read_text())
    assert {feature["geometry"]["type"] for feature in features["features"]} == {
        "Point",
        "LineString",
    }
    assert "data:image/png;base64," in page.read_text()
