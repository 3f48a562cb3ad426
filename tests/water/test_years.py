"""Reliability and the annual loss of an EPANET model, against closed forms."""

import math

import pytest

import withstand
from inp_files import TOWN
from study_files import warnings_of
from water_studies import hill_study, load, run, table, water_study

SURE = {"reliable": True}


def failing_line(**options):
    line = {"origin": "grid", "destination": "station", "failure_rate": "2/year"}
    return hill_study(
        links={"line": line | {"repair_time": "12 h"}, "p*:*": SURE},
        sources={"infeed": {"node": "grid", "capacity": 100, **SURE}, "*:*": SURE},
        analyses={"reliability": {"years": 300, **options}},
        **dict.fromkeys(["time", "hazards", "damage_states", "restorations", "scenarios"]),
    )


def test_a_tank_covers_the_first_hours_of_each_outage(tmp_path):
    """It holds 9 to 10 hours, and a repair outlasts t with the chance exp(−t / 12 h)."""
    results = run(tmp_path, failing_line())
    sectors = table(results, "sectors", "sector", "reliability")
    power, water = sectors.loc["power"], sectors.loc["water"]
    assert power["lole"] == pytest.approx(24, abs=3 * power["lole_standard_error"])
    outlasting = math.exp(-9.6 / 12)
    assert water["lolf"] == pytest.approx(2 * outlasting, abs=3 * water["lolf_standard_error"])
    assert water["lole"] == pytest.approx(24 * outlasting, abs=3 * water["lole_standard_error"])
    assert water["lole_standard_error"] < 0.1 * water["lole"]
    assert water["eens"] == pytest.approx(36 * water["lole"])
    shares = table(results, "components", "sector", "reliability").loc["water"]
    assert (shares["component"], shares["share"]) == ("line", 1)


def test_a_generator_covers_some_more(tmp_path):
    written = failing_line(repair_times="fixed", years=20)
    written["links"]["pump:lift"] = {"backup": "4 h"}
    sectors = table(run(tmp_path, written), "sectors", "sector", "reliability")
    assert sectors["lole"]["water"] < 0.02 * sectors["lole"]["power"]


def test_with_no_tank_it_is_the_steady_loss_for_the_time_out(tmp_path):
    links = {"pipe:main": {"failure_rate": "5/year", "repair_time": "10 h"}, "pipe:old": SURE}
    options = {"reliability": {"years": 100, "repair_times": "fixed"}}
    written = water_study("town.inp", options, links=links, sources={"*:*": SURE})
    water = table(run(tmp_path, written, TOWN), "sectors", "sector", "reliability").loc["water"]
    assert water["lolf"] == pytest.approx(5, abs=3 * water["lolf_standard_error"])
    assert water["mean_duration"] == pytest.approx(10, rel=0.01)
    assert water["eens"] == pytest.approx((500 - 116.5) * water["lole"], rel=1e-3)


def test_what_is_short_anyway_is_left_out_and_named(tmp_path):
    links = {"pipe:old": {"failure_rate": "1/year", "repair_time": "10 h"}, "pipe:main": SURE}
    keys = {"required_pressure": "40 psi"}
    options = {"reliability": {"years": 10}}
    written = water_study("town.inp", options, keys, links=links, sources={"*:*": SURE})
    results = run(tmp_path, written, TOWN)
    assert table(results, "sectors", "sector", "reliability")["lole"]["water"] < 50
    assert 'with nothing out, "demand:hill" is' in warnings_of(results)


def test_a_method_without_time_is_refused(tmp_path):
    with pytest.raises(withstand.InputError, match="can only be simulated"):
        load(tmp_path, failing_line(method="enumeration"))


def test_the_annual_loss_is_that_of_recovery_times_the_rate(tmp_path):
    curve = {"10 years": "30 m/s", "100 years": "40 m/s"}
    written = hill_study(
        hazards={"storm": {"measure": "peak gust", "unit": "m/s", "curve": curve}},
        fragilities=[{"hazard": "storm", "state": "down", "median": "20 m/s", "dispersion": 0}],
        analyses={"annual_loss": {"samples": 128}},
        time=None,
        scenarios=None,
    )
    sectors = table(run(tmp_path, written), "sectors", "sector", "annual_loss")
    expected = {"power": 0.1 * 36 * 24, "water": 0.1 * 36 * 14}
    assert sectors["eens"].to_dict() == pytest.approx(expected, rel=1e-3)
