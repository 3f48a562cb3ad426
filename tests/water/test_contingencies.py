"""Outages of an EPANET model, against EPANET's own results and closed forms."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import withstand
from inp_files import TOWN, write_inp
from study_files import warnings_of
from water_studies import HILL, hill_study, load, run, table, water_study, with_inp
from withstand.engines.hydraulics.steady import SteadySolver

SURE = {"sources": {"reservoir:*": {"reliable": True}}}
RISK = {"risk": {"order": 1}}


def criticalities(source, order=1, **options):
    found = withstand.criticality(source, order, **{"processes": 1} | options)
    return found.scenarios.set_index("elements")["criticality"]


def expected_unserved(results):
    return results.to_dict()["analyses"]["risk"]["expected"]["unserved"]


def delivered(inches=6.0, feet=30_000, demand=500, psi=20):
    """To the hill of `TOWN` through one pipe, by Hazen and Williams."""

    def excess(flow):
        loss = 4.727 * feet * (flow / 448.831 / 100) ** 1.852 / (inches / 12) ** 4.871
        return demand * math.sqrt(min(max(0.4333 * (70 - loss), 0) / psi, 1)) - flow

    return optimize.brentq(excess, 0, demand)


@pytest.mark.parametrize("name", ["Net3", "Net3-twice", "ky4", "Net6"])
def test_every_closure_is_as_epanet_has_it(data, name):
    file = data / "water" / f"{name.removesuffix('-twice')}.inp"
    case = "twice" if name.endswith("twice") else None
    study = water_study(file, RISK, demand_cases={"twice": 2})
    expected = pd.read_csv(data / "water" / f"expected-{name}.csv", index_col=0)["criticality"]
    found = criticalities(study, demand_case=case, processes=2 if name == "Net6" else 1)
    expected = expected.drop("intact")
    assert found.reindex(expected.index, fill_value=0).tolist() == pytest.approx(
        expected.tolist(), abs=2e-4
    )


def test_pressure_decides_and_not_connection(tmp_path):
    found = criticalities(write_inp(tmp_path, TOWN))
    assert delivered() == pytest.approx(116.5, abs=0.05)
    expected = {"reservoir:works": 1, "pipe:main": 1 - delivered() / 500}
    assert found.to_dict() == pytest.approx(expected, abs=1e-4)


def test_processes_and_the_order_of_rows_change_nothing(tmp_path, data):
    lines = (data / "water" / "Net3.inp").read_text().splitlines()
    start, end = lines.index("[PIPES]") + 1, lines.index("[PUMPS]")
    lines[start:end] = np.random.default_rng(0).permutation(lines[start:end])
    shuffled = criticalities(write_inp(tmp_path, "\n".join(lines)), processes=2)
    plain = criticalities(data / "water" / "Net3.inp")
    assert shuffled.to_dict() == pytest.approx(plain.to_dict(), abs=1e-5)


def test_a_set_is_minimal_only_if_worse_than_all_within_it(tmp_path):
    found = withstand.criticality(write_inp(tmp_path, TOWN), 3, processes=1)
    assert set(found.minimal["elements"]) == {"reservoir:works", "pipe:main", "pipe:main+pipe:old"}
    assert len(found.scenarios) == 6


@pytest.mark.parametrize(
    ("parts", "keys", "flow"),
    [
        ({"links": {"old": {"diameter": "200 mm"}}}, {}, delivered(inches=200 / 25.4)),
        ({}, {"required_pressure": "2 bar"}, delivered(psi=2 / 0.06895)),
        ({"consumers": {"demand:hill": {"demand": 200}}}, {}, delivered(demand=200) * 500 / 200),
        (
            {
                "links": {
                    "twin": {"origin": "node:works", "destination": "junction:hill"}
                    | {"length": "30000 ft", "diameter": "0.5 ft", "roughness": 100}
                }
            },
            {},
            2 * delivered(demand=250),
        ),
    ],
)
def test_a_study_changes_the_model(tmp_path, parts, keys, flow):
    study = with_inp(tmp_path, water_study("town.inp", RISK, keys, **parts), TOWN)
    assert criticalities(study)["pipe:main"] == pytest.approx(1 - flow / 500, abs=1e-4)


def test_risk_sums_the_years_and_counts_the_people(tmp_path):
    links = {"pipe:*": {"annual_probability": 0.1}, "pipe:old": {"annual_probability": 0.2}}
    written = water_study("town.inp", {"risk": {"order": 2}}, {"population": 900}, links=links)
    results = run(tmp_path, written, TOWN)
    unserved = expected_unserved(results)
    assert unserved == pytest.approx(0.1 * (0.8 * (500 - delivered()) + 0.2 * 500), rel=1e-4)
    assert (
        table(results, "scenarios", "elements", "risk")["people_below_pressure"]["pipe:main"] == 900
    )


def test_sampled_years_match_the_single_closures(tmp_path, data):
    """So rare that two at once add nothing."""
    file = data / "water" / "Net3.inp"
    links = {"pipe:*": {"annual_probability": 1e-5}}
    results = run(tmp_path, water_study(file, {"risk": {"order": 1, "samples": 300}}, links=links))
    singles = withstand.criticality(file, 1).scenarios.query("elements.str.startswith('pipe')")
    unserved = expected_unserved(results)
    assert unserved == pytest.approx(1e-5 * singles["unserved"].sum(), rel=3e-3)
    assert "one steady solve at time 0" in warnings_of(results)


def test_a_pump_stops_with_its_power(tmp_path):
    direct = HILL.replace("tower 50 4 0 4 10.70474 0\n", "").replace(
        "foot 0 0", "foot 0 0\ntower 0 0"
    )
    study = with_inp(tmp_path, hill_study(analyses=RISK), direct)
    found = withstand.criticality(study, 1, processes=1).scenarios.set_index("elements")
    assert found.loc["line", ["criticality_power", "criticality_water"]].tolist() == [1, 1]
    assert found.loc["pump:lift", ["criticality_power", "criticality_water"]].tolist() == [0, 1]


def test_what_is_unsolved_is_bounded_and_never_counts_as_nothing(tmp_path, monkeypatch):
    solve = SteadySolver.solve

    def fails_without_old(self, damage):
        snapshots = solve(self, damage)
        return snapshots._replace(is_solved=np.array([damage.closed != {1}]))

    monkeypatch.setattr(SteadySolver, "solve", fails_without_old)
    found = withstand.criticality(write_inp(tmp_path, TOWN), 1, processes=1)
    assert found.scenarios.set_index("elements").loc[
        "pipe:old", ["criticality", "solved"]
    ].tolist() == [1, False]
    assert "pipe:old" not in set(found.minimal["elements"])
    assert 'no solution for "pipe:old"' in warnings_of(found)


class TestIsolationValves:
    STREET = """\
[JUNCTIONS]
a 0 10
b 0 20
c 0 30
[RESERVOIRS]
west 60
east 60
[PIPES]
1 west a 100 300 130
2 a b 100 300 130
3 b c 100 300 130
4 c east 100 300 130
[OPTIONS]
Units LPS
[COORDINATES]
west 400000 300000
a 400100 300000
b 400200 300000
c 400300 300000
east 400400 300000
"""
    EXPECTED = (("pipe:2", 30 / 60), ("pipe:3", 30 / 60))

    def found(self, folder, valves, **keys):
        study = with_inp(
            folder, water_study("town.inp", RISK, {"valves": valves, **keys}), self.STREET
        )
        return criticalities(study).to_dict()

    def test_a_break_takes_out_its_segment(self, tmp_path):
        (tmp_path / "valves.csv").write_text("link,node\n1,a\npipe:3,junction:c\n4,c\n")
        assert self.found(tmp_path, "valves.csv") == pytest.approx(dict(self.EXPECTED))

    def test_points_go_to_the_nearer_end_of_the_nearest_pipe(self, tmp_path, caplog):
        from pyproj import Transformer

        degrees = Transformer.from_crs(27700, 4326, always_xy=True).transform
        points = [degrees(400_000 + x, 300_001) for x in (95, 290, 310, 900)]
        features = [
            {
                "type": "Feature",
                "properties": {"n": n},
                "geometry": {"type": "Point", "coordinates": p},
            }
            for n, p in enumerate(points)
        ]
        layer = {"type": "FeatureCollection", "features": features}
        (tmp_path / "valves.geojson").write_text(json.dumps(layer))
        found = self.found(tmp_path, "valves.geojson", crs="EPSG:27700")
        assert found == pytest.approx(dict(self.EXPECTED))
        assert "1 of 4 valves, such as feature 4" in caplog.text

    def test_a_valve_at_the_wrong_node_is_refused(self, tmp_path):
        (tmp_path / "valves.csv").write_text("link,node\n1,c\n")
        with pytest.raises(withstand.InputError, match=r'row 2.*"1" does not end at "c"'):
            self.found(tmp_path, "valves.csv")


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"links": {"pipe:main": {"capacity": 5}}}, "the hydraulics decide its flow"),
        ({"links": {"pipe:main": {"diameter": "300 m"}}}, "no pipe is 300 m wide"),
        ({"links": {"pipe:mian": {"type": "iron"}}}, "the network has no such id"),
        ({"links": {"new": {"origin": "node:river", "destination": "junction:town"}}}, "new pipe"),
        ({"links": {"pipe:main": {"origin": "node:river"}}}, "Change them there"),
        ({"sources": {"well": {"node": "junction:town"}}}, "only a pipe can be added"),
        ({"consumers": {"shop": {"node": "junction:foot", "demand": 1}}}, "no demand there"),
        ({"dependencies": [{"dependent": "pump:lift", "supplier": "grid", "draws": 1}]}, "draws"),
        ({"sectors": {"water": {"network": "town.inp", "unit": "gpm"}}}, "is in m3/h"),
        (
            {"sectors": {"water": {"network": "town.inp", "required_pressure": 20}}},
            "not a pressure",
        ),
        ({"sectors": {"power": {"leak_area": "2%"}}}, "it is for an EPANET model"),
        ({"analyses": {"resilience": {}}}, "cannot follow an EPANET model"),
    ],
)
def test_what_hydraulics_cannot_honour_is_refused(tmp_path, parts, said):
    with pytest.raises(withstand.InputError, match=said):
        load(tmp_path, hill_study(**parts))


@pytest.mark.parametrize(
    ("rows", "said"),
    [("mian,1 m", "row 2.*no such id"), ("main,300", r"pipes\.csv, row 2")],
)
def test_a_fault_in_such_a_table_is_put_at_its_row(tmp_path, rows, said):
    (tmp_path / "pipes.csv").write_text(f"id,diameter\n{rows}\n")
    with pytest.raises(withstand.InputError, match=said):
        load(tmp_path, water_study("town.inp", RISK, links="pipes.csv"), TOWN)


def test_a_table_adds_columns_by_the_files_own_ids(tmp_path):
    (tmp_path / "pipes.csv").write_text("id,annual_probability\nmain,0.1\nold,0.2\n")
    study = load(tmp_path, water_study("town.inp", RISK, links="pipes.csv", **SURE), TOWN)
    chances = {name: link.annual_probability for name, link in study.links.items()}
    assert chances == {"pipe:main": 0.1, "pipe:old": 0.2}
