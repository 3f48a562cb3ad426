import json
import random

import pytest
import shapely

import withstand
from layer_files import write_layer
from withstand.core.errors import InputError
from withstand.study.loader import expanded
from withstand.study.places import Places, Problems
from withstand.workbench.actions import Actions
from withstand.workbench.draft import Draft

UTM = "EPSG:32631"
"""Around (500000, 0), which is 3° E on the equator, 1 m on the ground is 0.9996 m on the map."""


def line(*points):
    return shapely.LineString([(500_000 + x, y) for x, y in points]).wkt


def at(x, y, **cells):
    return {"x": 500_000 + x, "y": y, "crs": UTM, **cells}


def pipes(folder, lines, crs=UTM, name="pipes", **keys):
    """`lines` are by id."""
    write_layer(folder / f"{name}.geojson", list(lines.values()), {"id": list(lines)}, crs)
    return {"file": f"{name}.geojson", **keys}


def joined(folder, **tables):
    problems = Problems(Places())
    data = expanded({"format": 2, "sectors": {"water": {}}, **tables}, folder, problems)
    problems.raise_errors()
    return data, "\n".join(map(str, problems.cautions()))


def ends(data):
    return {name: (link["origin"], link["destination"]) for name, link in data["links"].items()}


def error_of(folder, **tables):
    with pytest.raises(InputError) as caught:
        joined(folder, **tables)
    return str(caught.value)


def test_lines_join_each_other_nodes_sources_and_consumers(tmp_path):
    lines = {"a": line((0, 0), (300, 400)), "b": line((300, 400), (300, 900), (400, 900))}
    data, warnings = joined(
        tmp_path,
        links=pipes(tmp_path, lines),
        nodes={"works": at(0, 0, sector="water")},
        sources={"pump": at(0.05, 0)},
        consumers={"town": at(400, 900, demand=1)},
    )
    assert ends(data) == {
        "a": ("works", "water 500300 400"),
        "b": ("water 500300 400", "water 500400 900"),
    }
    assert data["nodes"]["water 500300 400"] == at(300, 400, sector="water")
    assert data["sources"]["pump"]["node"] == "works"
    assert data["consumers"]["town"]["node"] == "water 500400 900"
    assert data["links"]["a"]["length"] == f"{500 / 0.9996:.4f} m"
    assert not warnings


def test_a_link_that_names_its_nodes_gets_only_a_missing_length(tmp_path):
    link = {"origin": "p", "destination": "q", "geometry": "LINESTRING (0 0, 1 0)"}
    data, _ = joined(tmp_path, crs="EPSG:4326", links={"a": link, "b": link | {"length": "2 km"}})
    assert [link["length"] for link in data["links"].values()] == ["111319.4908 m", "2 km"]
    assert "nodes" not in data


def test_a_line_that_names_one_node_may_be_drawn_towards_it(tmp_path):
    link = {"origin": "works", "geometry": line((100, 0), (0, 0)), "crs": UTM}
    data, _ = joined(tmp_path, links={"a": link}, nodes={"works": at(0, 0, sector="water")})
    assert ends(data) == {"a": ("works", "water 500100 0")}


def test_neither_order_nor_direction_changes_a_node(tmp_path):
    draws = random.Random(1)

    def near(x, y):
        return x * 50 + draws.uniform(-0.06, 0.06), y * 50 + draws.uniform(-0.06, 0.06)

    steps = [(x, y, east) for x in range(5) for y in range(5) for east in (0, 1)]
    paths = {f"{x} {y} {east}": [near(x, y), near(x + east, y + 1 - east)] for x, y, east in steps}
    outcomes = []
    for _ in range(3):
        order = draws.sample(list(paths), len(paths))
        lines = {name: line(*paths[name][:: draws.choice([1, -1])]) for name in order}
        data, warnings = joined(tmp_path, links=pipes(tmp_path, lines))
        pairs = {name: set(pair) for name, pair in ends(data).items()}
        outcomes.append((list(data["nodes"].items()), pairs, warnings))
    assert outcomes[0] == outcomes[1] == outcomes[2]


@pytest.mark.parametrize(
    ("crs", "x", "y", "metre"),
    [
        ("EPSG:4326", 10, 60, 1 / 55_800),
        ("EPSG:3857", 1e6, 8_399_737.89, 2),  # at 60° N
        ("EPSG:3547", 4_978_752, 3_915_150, 1 / 0.3048),
    ],
)
def test_the_tolerance_is_in_true_metres(tmp_path, crs, x, y, metre):
    spans = {"a": (0, 100), "b": (100.95, 200), "c": (201.05, 300)}
    lines = {
        name: f"LINESTRING ({x + start * metre} {y}, {x + end * metre} {y})"
        for name, (start, end) in spans.items()
    }
    data, _ = joined(tmp_path, links=pipes(tmp_path, lines, crs, tolerance="1 m"))
    a, b, c = ends(data).values()
    assert a[1] == b[0]
    assert b[1] != c[0]
    assert float(data["links"]["a"]["length"][:-2]) == pytest.approx(100, rel=3e-3)


def test_layers_in_different_systems_join(tmp_path):
    west = pipes(tmp_path, {"a": "LINESTRING (2.99 0, 3 0)"}, "EPSG:4326", name="west")
    east = pipes(tmp_path, {"b": line((0, 0), (100, 0))})
    for parts in [west, east], [east, west]:
        data, _ = joined(tmp_path, links=parts)
        assert ends(data)["a"][1] == ends(data)["b"][0]
        assert len(data["nodes"]) == 3


def test_sectors_stay_apart(tmp_path):
    sectors = {"water": {}, "gas": {}}
    parts = [
        pipes(tmp_path, {name: line((0, 0), (9, 0))}, name=name, columns={"id": "id"})
        | {"values": {"sector": name}}
        for name in sectors
    ]
    data, _ = joined(tmp_path, sectors=sectors, links=parts)
    assert ends(data)["gas"] == ("gas 500000 0", "gas 500009 0")
    assert len(data["nodes"]) == 4
    assert "which sector's network" in error_of(tmp_path, sectors=sectors, links="gas.geojson")


def test_a_chain_of_short_lines_neither_collapses_nor_is_bypassed(tmp_path):
    stops = [-50, 0, 0.03, 0.06, 0.09, 50]
    lines = {str(n): line((stops[n], 0), (stops[n + 1], 0)) for n in range(5)}
    lines["4"] = line((0.09, 0.02), (50, 0))
    data, _ = joined(tmp_path, links=pipes(tmp_path, lines))
    pairs = list(ends(data).values())
    assert len(data["nodes"]) == 6
    assert [pair[1] for pair in pairs[:-1]] == [pair[0] for pair in pairs[1:]]


def test_a_ring_is_kept_as_a_dead_end(tmp_path):
    lines = {"a": line((-9, 0), (0, 0)), "ring": line((0, 0), (9, 0), (9, 9), (0, 0))}
    data, warnings = joined(tmp_path, links=pipes(tmp_path, lines))
    assert ends(data)["ring"] == ("water 500000 0", "ring end")
    assert 'the two ends meet in 1 line: "ring" at (500000, 0)' in warnings


def test_the_parts_of_a_line_are_merged_if_they_can_be(tmp_path):
    lines = {"a": "MULTILINESTRING ((500005 0, 500000 0), (500009 0, 500005 0))"}
    data, _ = joined(tmp_path, links=pipes(tmp_path, lines))
    assert ends(data) == {"a": ("water 500009 0", "water 500000 0")}
    lines["b"] = "MULTILINESTRING ((500000 0, 500001 0), (500002 0, 500003 0))"
    error = error_of(tmp_path, links=pipes(tmp_path, lines))
    assert error.startswith("pipes.geojson, feature 2: the parts of its line do not form one path")


def test_loose_ends_near_misses_junctions_and_islands_are_reported(tmp_path):
    lines = {
        "main": line((0, 0), (100, 0)),
        "beyond": line((100.395, 0), (200, 0)),
        "tee": line((50, 0), (50, 80)),
    }
    tables = {"sources": {"pump": at(0, 0)}, "consumers": {"town": at(200, 0, demand=1)}}
    _, warnings = joined(tmp_path, links=pipes(tmp_path, lines), **tables)
    for expected in (
        '"water" has 4 loose ends',
        '"tee" at (500050, 80)',
        "Near misses (2): ",
        '"main" at (500100, 0), by 0.395 m',
        'The tolerance is 0.1 m, and "tolerance: 0.4 m" would join them',
        'not joined to it (1): "tee" at (500050, 0), on "main"',
        "3 islands, of 1, 1, 1 links",
        'With no source (2): "tee" in one of 1 link, at (500050, 0); "beyond" in one of 1 link',
    ):
        assert expected in warnings
    _, warnings = joined(tmp_path, links=pipes(tmp_path, lines, tolerance="0.4 m"), **tables)
    assert "2 islands, of 2, 1 links" in warnings
    assert "Near misses" not in warnings


def test_the_default_tolerance_is_stated_only_where_it_matters(tmp_path):
    lines = {"a": line((0, 0), (9, 0)), "b": line((9.05, 0), (20, 0))}
    _, warnings = joined(tmp_path, links=pipes(tmp_path, lines))
    assert "the default tolerance of 0.1 m closed a gap at 1 end" in warnings
    assert "tolerance" not in joined(tmp_path, links=pipes(tmp_path, lines, tolerance="0.1 m"))[1]


def test_ends_that_join_in_a_chain_are_reported(tmp_path):
    lines = {str(n): line((n * 0.9, 0), (n * 50, 100)) for n in range(8)}
    _, warnings = joined(tmp_path, links=pipes(tmp_path, lines, tolerance="1 m"))
    assert "moved by more than twice the tolerance" in warnings


def test_a_consumer_too_far_away_is_told_the_tolerance_that_reaches(tmp_path):
    links = pipes(tmp_path, {"a": line((0, 0), (100, 0))})
    write_layer(tmp_path / "homes.geojson", ["POINT (500130 40)"], {"demand": [1]}, UTM)
    error = error_of(tmp_path, links=links, consumers="homes.geojson")
    assert '"water 500100 0", is 50 m away, beyond the tolerance of 0.1 m' in error
    assert '"tolerance: 51 m"' in error
    homes = {"file": "homes.geojson", "tolerance": "51 m"}
    data, _ = joined(tmp_path, links=links, consumers=homes)
    assert data["consumers"] == {"homes 1": at(130, 40, demand="1", node="water 500100 0")}


def test_faults_are_named(tmp_path):
    links = pipes(tmp_path, {"a": line((0, 0), (100, 0))})
    twins = {name: at(0, 0, sector="water") for name in "pq"}
    for tables, expected in (
        ({"links": links, "nodes": twins}, '"p" and "q" are at the same place'),
        ({"sources": {"a": at(0, 0)}, "nodes": twins}, '"p" and "q" are at the same place'),
        ({"sources": {"a": at(0, 0)}}, 'no node of "water" has a place'),
        ({"links": links | {"tolerance": "5"}}, '"5" is not a length'),
        ({"components": links | {"tolerance": "5 m"}}, 'only "links", "sources" and "consumers"'),
        ({"links": {"a": {"geometry": line((0, 0), (1, 0))}}}, "has no coordinate system"),
        ({"links": {"a": {"geometry": "LINE", "crs": UTM}}}, "no line in well-known text"),
        ({"links": {"a": {"geometry": "POINT (1 2)", "crs": UTM}}}, "its shape is not a line"),
        ({"links": {"a": {"geometry": line((0, 0), (1, 0)), "crs": 4326}}}, "cannot be in its"),
    ):
        assert expected in error_of(tmp_path, **tables)
    crowd = {str(n): line((n, 0), (n, 9)) for n in range(300)}
    assert "a great many" in error_of(tmp_path, links=pipes(tmp_path, crowd, tolerance="5 km"))


STUDY = """\
format: 2
title: Pipes
sectors: {water: {unit: m3/h}}
links: pipes.gpkg
sources: {pump: {x: 500000, y: 0, crs: "EPSG:32631", capacity: 9}}
consumers: {file: homes.shp, tolerance: 5 m}
analyses: {reliability: {}}
"""


@pytest.fixture
def town(tmp_path):
    lines = [line((0, 0), (999.6, 0)), line((999.6, 0), (999.6, 1999.2))]
    columns = {"failure_rate_per_km": ["1/year"] * 2, "repair_time": ["10 h"] * 2}
    write_layer(tmp_path / "pipes.gpkg", lines, columns, UTM)
    write_layer(tmp_path / "homes.shp", ["POINT (501000 2000)"], {"demand": [1]}, UTM)
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path


def test_a_study_runs_on_its_lines(town):
    (water,) = withstand.run(town).to_dict()["analyses"]["reliability"]["tables"]["sectors"]
    # Pipes of 1 km and 2 km in series, each up for a share 1 / (1 + λr) of the time.
    assert water["lolp"] == pytest.approx(1 - 1 / (1 + 10 / 8760) / (1 + 20 / 8760), rel=1e-4)
    assert len(withstand.vary(withstand.load(town), {"title": "Other"}).nodes) == 3


def test_the_workbench_opens_it_and_sends_edits_of_a_layer_to_the_gis(town):
    draft = Draft(str(town))
    assert not draft.opened.errors
    actions = Actions(draft)
    assert actions.scene(draft.explorer.lenses[0])
    assert "500999.6" in json.dumps(actions.form(("nodes",)))
    draft.edit(("sources", "pump", "capacity"), "12")
    for path in (
        ("links", "pipes 1", "capacity"),
        ("links", "new pipe", "capacity"),
        ("consumers", "homes 1", "demand"),
        ("nodes", "water 500000 0", "label"),
    ):
        with pytest.raises(InputError, match="Change it in your GIS"):
            draft.edit(path, "3")
