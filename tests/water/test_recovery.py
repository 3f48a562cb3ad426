"""An EPANET model through time, coupled to power and to the crews."""

import math

import pytest

from inp_files import TOWN
from study_files import warnings_of
from water_studies import HILL, hill_study, run, table, water_study

MINUTE = 1 / 60


def water_loss(results):
    return table(results, "sectors", "sector")["loss"]["water"]


def test_the_tank_drains_by_volume_and_the_town_waits_for_the_line(tmp_path):
    results = run(tmp_path, hill_study())
    assert table(results, "tanks", "tank")["dry_at"]["tank:tower"] == pytest.approx(10, abs=MINUTE)
    assert water_loss(results) == pytest.approx(14, abs=MINUTE)
    (totals,) = results["recovery"].tables["water"].to_dict("records")
    assert totals["unserved_water"] == pytest.approx(36 * 14, rel=1e-3)
    assert totals["people_hours_low"] == pytest.approx(1000 * 14, rel=1e-3)
    assert totals["most_people_low"] == 1000
    assert table(results, "sectors", "sector")["from_others"]["water"] == 1
    caused = table(results, "components", "component")["loss_caused"]["line"]
    assert caused == pytest.approx((24 + 14) / 2, abs=MINUTE)


@pytest.mark.parametrize(("backup", "loss"), [("6 h", 8), ("15 h", 0)])
def test_a_generator_puts_that_off(tmp_path, backup, loss):
    results = run(tmp_path, hill_study(links={"pump:lift": {"backup": backup}}))
    # A full tank shuts the pump out for one step, in which it may fall by up to an hour's demand.
    assert loss - MINUTE <= water_loss(results) <= loss + 1 if loss else not water_loss(results)


def test_a_later_event_meets_the_same_clock_in_any_unit(tmp_path):
    written = hill_study(time={"unit": "day", "horizon": "3 days", "step": "1 h"})
    written["scenarios"]["storm"][0]["start"] = "1 day"
    written["dependencies"] = [{"dependent": "water", "supplier": "power"}]
    results = run(tmp_path, written)
    dry_at = table(results, "tanks", "tank")["dry_at"]["tank:tower"]
    assert 33 <= 24 * dry_at <= 34 + MINUTE
    assert water_loss(results) == pytest.approx(2 - dry_at, abs=MINUTE / 24)


def test_a_plant_that_needs_water_stops_when_the_tank_is_dry(tmp_path):
    written = hill_study(links={"pump:lift": {"type": "line"}})
    written["scenarios"]["storm"][0]["damage"] = {"pump:lift": "down"}
    written["dependencies"] = [{"dependent": "infeed", "supplier": "demand:town"}]
    losses = table(run(tmp_path, written), "sectors", "sector")["loss"]
    assert losses.to_dict() == pytest.approx({"power": 14, "water": 14}, abs=MINUTE)


def test_a_loop_restarts_through_a_dry_tank_once_it_is_repaired(tmp_path):
    written = hill_study()
    written["dependencies"].append({"dependent": "infeed", "supplier": "water"})
    losses = table(run(tmp_path, written), "sectors", "sector")["loss"]
    assert losses.to_dict() == pytest.approx({"power": 24, "water": 14}, abs=MINUTE)


def test_a_sector_is_served_by_the_demands_of_the_moment(tmp_path):
    """The mill takes 30 for 12 hours, and is cut off. The town takes 10 all day."""
    inp = """\
[JUNCTIONS]
town 0 10
mill 0 30 shift
[RESERVOIRS]
works 50
[PIPES]
a works town 10 300 130
b works mill 10 300 130
[PATTERNS]
shift 1 0
[TIMES]
Pattern Timestep 12:00
[OPTIONS]
Units CMH
"""
    written = hill_study(dependencies=None, links={"pipe:b": {"type": "line"}})
    written["scenarios"]["storm"][0]["damage"] = {"pipe:b": "down"}
    results = run(tmp_path, written, inp)
    assert water_loss(results) == pytest.approx(12 * 30 / 40)
    assert results["recovery"].tables["water"]["unserved_water"][0] == pytest.approx(12 * 30)
    assert table(results, "consumers", "consumer")["loss"]["demand:mill"] == pytest.approx(24)


@pytest.mark.parametrize(
    ("inp", "parts", "said"),
    [
        ("[EMITTERS]\nfoot 0.001\n[OPTIONS]\nEmitter Exponent 1\n", {}, "the exponent 1,"),
        ("[CONTROLS]\nLINK main CLOSED AT TIME 24\n", {}, "it lacks 50% of its demand"),
        (
            "[OPTIONS]\nDemand Model PDA\nRequired Pressure 0.1\n",
            {"sectors": {"water": {"network": "town.inp"}}},
            "EPANET's default",
        ),
        ("", {"links": {"pipe:main": {"length": "5 km"}}}, "the hydraulics keep the file's"),
        ("", {"consumers": {"town": {"population": 2000}}}, "it is a total"),
        ("", {"consumers": {"foot": {"population": 5}}}, 'no demand at "foot"'),
        (
            "",
            {
                "links": {
                    "new": {"origin": "node:tower", "destination": "junction:town"}
                    | {"length": "10 m", "diameter": "100 mm", "roughness": 0.1}
                }
            },
            "unlikely under Hazen",
        ),
    ],
)
def test_what_may_not_be_meant_is_warned_of(tmp_path, inp, parts, said):
    results = run(tmp_path, hill_study(**parts), HILL.replace("[END]", inp))
    assert said in warnings_of(results)


def quake_study(file, samples, horizon="1 h", keys=(), **parts):
    rows = [
        {"hazard": "quake", "state": state, "shape": "fixed", "mean": "6 h"}
        for state in ("leak", "break")
    ]
    return water_study(
        file,
        {"recovery": {"samples": samples, "orders": ["shortest-first"], "causes": False}},
        keys,
        time={"unit": "hour", "horizon": horizon, "step": "1 h"},
        hazards={"quake": {"measure": "PGV", "unit": "cm/s"}},
        damage_states=["leak", "break"],
        restorations=rows,
        **{
            "links": {"pipe:*": {"type": "PWP.B"}},
            "scenarios": {"quake": [{"hazard": "quake", "intensity": "40 cm/s"}]},
        }
        | parts,
    )


@pytest.mark.parametrize(
    ("name", "area", "share", "error"),
    [
        ("Net3", None, 0.129, 0.006),
        ("ky4", None, 0.126, 0.009),
        ("Net3", 0, 0.032, 0.004),
        ("ky4", 0, 0.028, 0.004),
    ],
)
def test_an_earthquake_leaves_what_epanet_alone_gave(tmp_path, data, name, area, share, error):
    """No error is stated for breaks alone, so theirs is assumed."""
    keys = {} if area is None else {"leak_area": area}
    results = run(tmp_path, quake_study(data / "water" / f"{name}.inp", 400, keys=keys))
    curve = next(curve for curve in results["recovery"].curves if curve.subject == "water")
    gap = 1 - curve.functionality[0] - share
    assert abs(gap) < 2 * math.hypot(error, curve.standard_error[0])
    assert ("Each leak is assumed to be 3.0%" in warnings_of(results)) == (area is None)


def test_leaks_are_as_many_as_a_poisson_law_says(tmp_path):
    """The pipe is too wide to lose pressure, so each leak passes the same flow."""
    inp = "[JUNCTIONS]\na 0 1\nb 0 1\n[RESERVOIRS]\nr 40\n[PIPES]\nfeed r a 1 3000 150\n"
    inp += "long a b 5000 1000 150\n[OPTIONS]\nUnits CMH\n"
    fragilities = [
        {"type": "iron", "hazard": "quake", "state": state, "rate_per_km": rate, "at": "40 cm/s"}
        for state, rate in (("leak", 0.5), ("break", 0.1))
    ]
    parts = {"links": {"pipe:long": {"type": "iron"}}, "fragilities": fragilities}
    results = run(tmp_path, quake_study("town.inp", 2000, keys={"leak_area": 1e-4}, **parts), inp)
    one_leak = 3600 * 0.75 * 1e-4 * math.pi / 4 * math.sqrt(2 * 9.81 * 40)
    (totals,) = results["recovery"].tables["water"].to_dict("records")
    assert totals["leakage_error"] < 0.03 * totals["leakage"]
    expected = one_leak * 2 * math.exp(-0.5)
    assert totals["leakage"] == pytest.approx(expected, abs=3 * totals["leakage_error"])


def test_processes_change_nothing(tmp_path, data):
    written = quake_study(data / "water" / "Net3.inp", 40, "24 h", crews=3)
    one, two = (run(tmp_path, written, processes=count)["recovery"].tables for count in (1, 2))
    assert all(one[name].equals(two[name]) for name in ("sectors", "water", "tanks"))


def test_the_crew_goes_first_to_the_pipe_that_holds_the_pressure(tmp_path):
    damage = {"pipe:main": "break", "pipe:old": "break"}
    scenarios = {"quake": [{"hazard": "quake", "damage": damage}]}
    written = quake_study("town.inp", 2, "24 h", scenarios=scenarios, crews=1)
    written["analyses"] = {"recovery": {}}
    results = run(tmp_path, written, TOWN)
    assert results["recovery"].tables["plan"]["component"].tolist() == ["pipe:main", "pipe:old"]
    assert water_loss(results) == pytest.approx(6)


def test_an_upgrade_buys_a_generator(tmp_path):
    upgrades = {
        "generator": {"cost": 10, "set": {"links.pump:lift.backup": "15 h"}},
        "wider main": {"cost": 5, "set": {"links.pipe:main.diameter": "400 mm"}},
    }
    decision = {"budget": 10, "metric": "people_hours_low"}
    results = run(tmp_path, hill_study(upgrades=upgrades, decision=decision), upgrades=True)
    assert results.to_dict()["analyses"]["upgrades"]["best"] == ["generator"]
