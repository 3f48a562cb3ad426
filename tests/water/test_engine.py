"""The hydraulic engine, against reference closures and closed forms."""

import gc
import math
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from loky import ProcessPoolExecutor
from pytest import approx  # noqa: PT013

from inp_files import TOWN, damage_to, model_of, reference_closures, unserved, write_inp
from withstand.engines.hydraulics import process
from withstand.engines.hydraulics.extended_period import ExtendedPeriod
from withstand.engines.hydraulics.model import Damage, NewPipe, Pressures
from withstand.engines.hydraulics.process import ToolkitCrashError, toolkit_process
from withstand.engines.hydraulics.steady import SteadySolver
from withstand.formats.epanet import read_inp

HOUR = 3600
INTACT = Damage()
WIDE = "1 1000 140"
"""The length, diameter and roughness of a pipe without head loss, in metric units."""
METRIC = "[OPTIONS]\nUnits LPS\nDemand Model PDA\nRequired Pressure 10\n"
# One point makes the curve H = 40 − 10 (Q / 20)², which is 37.5 m at the demand of 10 L/s.
PUMPED = f"""{METRIC}
[JUNCTIONS]
town 0 10
[RESERVOIRS]
well 0
[CURVES]
curve 20 30
[PUMPS]
pump well town HEAD curve
"""
# The tank holds 100 m³ above its minimum level, which lasts 10,000 s.
TOWER = f"""{METRIC}
[JUNCTIONS]
town 0 10
[TANKS]
tower 30 3 1 5 {math.sqrt(200 / math.pi)}
[PIPES]
outlet tower town {WIDE}
"""
REDUCED = f"""{METRIC}
[JUNCTIONS]
high 0 0
town 0 10
[RESERVOIRS]
lake 80
[PIPES]
main lake high {WIDE}
[VALVES]
valve high town 200 PRV 25
"""


@pytest.fixture
def build(tmp_path):
    return lambda text, **changes: model_of(write_inp(tmp_path, text), **changes)


def pump_head(speed):
    return 40 * speed**2 - 2.5


def earthquake(rng, lengths, leak_share):
    """At 40 cm/s. A fifth of the repairs are breaks."""
    repairs = rng.poisson(1e-4 * 40**2.25 * lengths / 1000)
    breaks = rng.binomial(repairs, 0.2)
    leaking = np.flatnonzero((repairs > 0) & (breaks == 0))
    return Damage(
        frozenset(np.flatnonzero(breaks)), {}, {i: leak_share * repairs[i] for i in leaking}
    )


def with_lengths(data, name):
    path = data / "water" / f"{name}.inp"
    return model_of(path), np.array([link.length for link in read_inp(path).links])


def assert_identical(first, second):
    for left, right in zip(first, second, strict=True):
        np.testing.assert_array_equal(left, right)


@pytest.mark.parametrize("name", ["Net3", "Net3-twice", "ky4", "Net6"])
def test_closures_match_the_reference(data, name):
    model, expected = reference_closures(data, name)
    links = list(expected)
    if name == "Net6":
        links = [links[i] for i in np.random.default_rng(0).choice(len(links), 200, replace=False)]
    solver = SteadySolver(model)
    for link in links:
        snapshots = solver.solve(damage_to(model, link) if link else INTACT)
        assert snapshots.is_solved[0], link
        assert unserved(snapshots)[0] == approx(expected[link], abs=1e-3), link


@pytest.mark.parametrize(
    ("name", "leak_share", "mean", "error"),
    [("Net3", 0.03, 0.129, 0.006), ("ky4", 0.03, 0.126, 0.009), ("Net3", 0.0, 0.032, 0.004)],
)
def test_earthquakes_match_the_reference(data, name, leak_share, mean, error):
    model, lengths = with_lengths(data, name)
    solver = SteadySolver(model)
    rng = np.random.default_rng(0)
    count = 1000 if name == "Net3" else 150
    shares = [unserved(solver.solve(earthquake(rng, lengths, leak_share))) for _ in range(count)]
    assert np.mean(shares) == approx(mean, abs=2 * error)


@pytest.mark.parametrize(("leak_share", "numbers"), [(0.0, [220]), (0.0009, [12, 104, 180])])
def test_hard_cases_are_solved_by_retries(data, leak_share, numbers):
    """A pump of constant power feeds a few houses, or small leaks hover at zero pressure."""
    model, lengths = with_lengths(data, "ky4")
    rng = np.random.default_rng(1)
    damages = [earthquake(rng, lengths, leak_share) for _ in range(max(numbers) + 1)]
    solver = SteadySolver(model)
    before = solver.solve(damages[0])
    for number in numbers:
        assert solver.solve(damages[number]).is_solved[0]
        assert_identical(solver.solve(damages[0]), before)


@pytest.mark.parametrize("name", ["Net3", "ky4", "Net6"])
def test_results_do_not_depend_on_earlier_solves(data, name):
    model, lengths = with_lengths(data, name)
    rng = np.random.default_rng(1)
    pumps = np.flatnonzero(lengths == 0)[:2]
    damages = [earthquake(rng, lengths, 0.03) for _ in range(8)]
    damages += [INTACT, Damage(frozenset(range(len(lengths))))]
    damages += [Damage(frozenset(pumps)), Damage(speeds=dict.fromkeys(pumps, 0.8))]
    solver = SteadySolver(model)
    forward = [solver.solve(damage) for damage in damages]
    solver = SteadySolver(model)
    for number in [*rng.permutation(len(damages)), *range(len(damages))[::-1]]:
        assert_identical(solver.solve(damages[number]), forward[number])


def test_pressure_and_not_capacity_limits_the_old_pipe(data):
    model = model_of(data.parent / "cases" / "modelling" / "water-pressure" / "town.inp")
    snapshots = SteadySolver(model).solve(damage_to(model, "main"))
    assert snapshots.demands[0] == approx([500])
    assert 500 * snapshots.served[0, 0] == approx(116.5, abs=0.1)


def test_loose_options_of_the_file_do_not_count(build):
    model = build(TOWN.replace("[END]", "Accuracy 0.1\nTrials 1\nUnbalanced Stop"))
    snapshots = SteadySolver(model).solve(damage_to(model, "main"))
    assert 500 * snapshots.served[0, 0] == approx(116.5, abs=0.1)


def test_positions_follow_the_model(build):
    text = REDUCED + f"[TANKS]\ntower 70 1 0 5 10\n[PIPES]\nriser high tower {WIDE} 0 Closed"
    model = build(text, junctions=["town", "high"], links=["valve", "riser", "main"])
    solver = SteadySolver(model)
    assert solver.ends.tolist() == [[1, 0], [1, 2], [3, 1]]
    snapshots = solver.solve(INTACT)
    assert snapshots.pressures[0] == approx([25, 80], abs=1e-3)
    assert snapshots.demands[0] == approx([10, 0])
    assert snapshots.tanks[0] == approx([0.2])


@pytest.mark.parametrize("unit", ["GPM", "CFS", "LPS"])
def test_wider_and_new_pipes(build, unit):
    metre, inch = (1, 25.4) if unit == "LPS" else (1 / 0.3048, 1)
    demand = {"GPM": 1600, "CFS": 3.6, "LPS": 100}[unit]
    text = f"""[OPTIONS]\nUnits {unit}\n[JUNCTIONS]\nb 0 {demand}
        [RESERVOIRS]\na {20 * metre}\n[PIPES]\n"""
    written = build(text + f"p a b {900 * metre} {8 * inch} 100\nq a b {700 * metre} {4 * inch} 90")
    changed = build(
        text + f"p a b {900 * metre} {inch} 100",
        diameters={"p": 8 * 0.0254},
        new_pipes=[NewPipe("a", "b", 700, 4 * 0.0254, 90)],
    )
    for damage in INTACT, Damage(frozenset([0])), Damage(frozenset([1]), leaks={0: 0.1}):
        expected = SteadySolver(written).solve(damage).served
        assert 0 < expected[0, 0] < 1
        assert SteadySolver(changed).solve(damage).served == approx(expected)


@pytest.mark.parametrize(
    ("unit", "cubic_metres"),
    [("GPM", 6.30902e-5), ("MGD", 0.0438126), ("LPS", 1e-3), ("CMH", 1 / 3600), ("CMS", 1)],
)
@pytest.mark.parametrize("options", ["", "Pressure kPa\nSpecific Gravity 1.2", "Pressure feet"])
def test_a_leak_is_an_orifice(build, unit, cubic_metres, options):
    metre, diameter = (1 / 0.3048, 500 / 25.4) if unit in ("GPM", "MGD") else (1, 500)
    model = build(f"""[OPTIONS]\nUnits {unit}\nEmitter Exponent 0.9\n{options}
        [JUNCTIONS]\nlow 0\nhigh {30 * metre}\ncrest {50 * metre}
        [RESERVOIRS]\nlake {40 * metre}
        [PIPES]
        first lake low 1 {diameter} 140\nsecond low high 1 {diameter} 140
        third high crest 1 {diameter} 140""")
    solver = SteadySolver(model)
    area = 0.01 * math.pi * 0.25**2
    at_low, at_high = (
        0.75 * area * math.sqrt(2 * 9.80665 * head) / cubic_metres for head in (40, 10)
    )
    # The crest is above the lake, and no water enters there.
    for pipe, flow in enumerate([at_low, (at_low + at_high) / 2, at_high / 2]):
        assert solver.solve(Damage(leaks={pipe: 0.01})).leakage[0] == approx(flow, rel=1e-4)


def test_a_leak_adds_to_an_emitter_and_is_not_delivered(build):
    model = build(f"""{METRIC}Emitter Exponent 1
        [JUNCTIONS]\ntown 0 10\n[TANKS]\ntower 28 2 0 5 100\n[EMITTERS]\ntown 0.1
        [PIPES]\nmain tower town {WIDE}""")
    leak = 1000 * 0.75 * 0.001 * math.pi / 4 * math.sqrt(2 * 9.80665 * 30)
    capacity = 1000 * 5 * math.pi * 50**2
    run = ExtendedPeriod(model)
    for damage, leakage in (Damage(leaks={0: 0.001}), leak), (INTACT, 0):
        run.restart()
        snapshots = run.advance(damage, 2 * HOUR)
        assert snapshots.leakage[0] == approx(leakage, rel=1e-4)
        assert snapshots.served[0] == 1
        assert -np.diff(snapshots.tanks[:, 0]) * capacity / HOUR == approx(13 + leakage, rel=1e-4)


def test_a_leak_flows_again_when_its_pressure_returns(build):
    model = build(f"""{METRIC}
        [JUNCTIONS]\ntown 0 500\nend 30\n[RESERVOIRS]\nlake 20 tide\n[PATTERNS]\ntide 1 2
        [PIPES]\nmain lake town {WIDE}\nspur lake end 1000 100 100""")
    snapshots = ExtendedPeriod(model).advance(damage_to(model, leaks={"spur": 0.1}), 2 * HOUR)
    assert snapshots.leakage[0] == 0
    assert snapshots.leakage[1] > 1
    assert snapshots.pressures[1, 1] < 5


@pytest.mark.parametrize(
    ("addition", "speed"),
    [
        ("", 1),
        (" SPEED 1.2", 1.2),
        (" PATTERN fast\n[PATTERNS]\nfast 1.1", 1.1),
        ("\n[CONTROLS]\nLINK pump 0.9 AT TIME 0", 0.9),
        ("\n[RULES]\nRULE 1\nIF SYSTEM TIME > 0\nTHEN PUMP pump SETTING IS 1.3", 1.3),
    ],
)
def test_a_derated_pump_follows_the_affinity_laws(build, addition, speed):
    run = ExtendedPeriod(build(PUMPED.rstrip() + addition))
    for hour, factor in enumerate([0.8, 1, 0.7], 1):
        snapshots = run.advance(Damage(speeds={0: factor} if factor < 1 else {}), hour * HOUR)
        assert snapshots.pressures[-1, 0] == approx(pump_head(speed * factor), abs=0.01)
    assert run.peek(Damage(speeds={0: 0.0})).served[0, 0] == 0


def test_derating_spares_a_pump_with_the_same_curve(build):
    model = build(PUMPED + "other well farm HEAD curve\n[JUNCTIONS]\nfarm 0 10")
    snapshots = SteadySolver(model).solve(Damage(speeds={0: 0.8}))
    assert snapshots.pressures[0] == approx([pump_head(0.8), pump_head(1)], abs=0.01)


@pytest.mark.parametrize(("unit", "demand", "power"), [("LPS", 10, 5), ("GPM", 158.503, 6.7051)])
def test_a_pump_of_constant_power(build, unit, demand, power):
    model = build(f"""[OPTIONS]\nUnits {unit}\n[JUNCTIONS]\ntown 0 {demand}\n[RESERVOIRS]\nwell 0
        [PUMPS]\npump well town POWER {power}""")
    solver = SteadySolver(model)
    head = 5000 / (9806.65 * 0.01)
    assert solver.solve(Damage(speeds={0: 0.8})).pressures[0, 0] == approx(head * 0.8**3, rel=1e-3)
    assert solver.solve(INTACT).pressures[0, 0] == approx(head, rel=1e-3)


def test_a_pump_of_constant_power_starts_again_after_a_blockage(build):
    model = build(f"""{METRIC}[JUNCTIONS]\noutlet 0\ntown 0 10\n[RESERVOIRS]\nwell 0
        [PUMPS]\npump well outlet POWER 5\n[PIPES]\nmain outlet town {WIDE}""")
    run = ExtendedPeriod(model)
    blocked = run.advance(damage_to(model, "main"), 5 * HOUR)
    assert blocked.is_solved.all()
    assert not blocked.served[:, 1].any()
    assert run.advance(INTACT, 7 * HOUR).served.all()


@pytest.mark.parametrize(
    "addition",
    [
        "\n[CONTROLS]\nLINK pump OPEN AT TIME 0\nLINK pump OPEN AT TIME 1",
        "\n[CONTROLS]\nLINK pump OPEN IF NODE town BELOW 20",
        "\n[RULES]\nRULE 1\nIF JUNCTION town PRESSURE < 20\nTHEN PUMP pump STATUS IS OPEN",
        "\n[RULES]\nRULE 1\nIF SYSTEM TIME < 0\nTHEN PUMP pump STATUS IS CLOSED\n"
        "ELSE PUMP pump SETTING IS 1",
        " PATTERN on\n[PATTERNS]\non 1",
    ],
)
def test_nothing_reopens_a_closed_pump(build, addition):
    weak_supply = f"\n[RESERVOIRS]\npond 2.5\n[PIPES]\nspare pond town {WIDE} 0 CV"
    model = build(PUMPED.rstrip() + addition + weak_supply)
    damage = damage_to(model, "pump")
    assert SteadySolver(model).solve(damage).served[0, 0] == approx(0.5, abs=1e-4)
    run = ExtendedPeriod(model)
    assert run.advance(damage, 3 * HOUR).served == approx(0.5, abs=1e-4)
    assert run.advance(INTACT, 4 * HOUR).pressures == approx(pump_head(1), abs=0.01)


def test_a_rule_starts_the_standby_for_a_closed_pump(build):
    model = build(f"""{PUMPED}standby well town HEAD curve\n[STATUS]\nstandby Closed
        [RULES]\nRULE 1\nIF PUMP pump STATUS IS CLOSED
        THEN PUMP pump STATUS IS OPEN\nAND PUMP standby STATUS IS OPEN""")
    snapshots = ExtendedPeriod(model).advance(damage_to(model, "pump"), HOUR)
    assert snapshots.seconds.tolist() == [0, 360]
    assert snapshots.pressures[:, 0] == approx([0, pump_head(1)], abs=0.01)


@pytest.mark.parametrize(
    ("controls", "pressure"),
    [
        ("", pump_head(1)),
        ("[STATUS]\npump Closed", 0),
        ("[CONTROLS]\nLINK pump CLOSED AT TIME 2", 0),
        ("[CONTROLS]\nLINK pump CLOSED AT TIME 2 DISABLED", pump_head(1)),
        ("[CONTROLS]\nLINK pump CLOSED IF NODE town BELOW 99 DISABLED", pump_head(1)),
        ("[CONTROLS]\nLINK pump 0.9 AT TIME 0:30", pump_head(0.9)),
        ("[CONTROLS]\nLINK pump 0.9 AT TIME 2:20\nLINK pump 0 AT TIME 1:10", pump_head(0.9)),
        (
            "[TIMES]\nStart ClockTime 11 pm\n[CONTROLS]\nLINK pump 0.8 AT CLOCKTIME 1 AM",
            pump_head(0.8),
        ),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME = 2\nTHEN PUMP pump SETTING IS 0", 0),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME = 2\nTHEN PUMP pump SETTING IS 0.9", pump_head(0.9)),
    ],
)
def test_a_reopened_pump_is_as_its_controls_have_left_it(build, controls, pressure):
    run = ExtendedPeriod(build(PUMPED + controls))
    run.advance(INTACT, HOUR)
    run.advance(Damage(frozenset([0])), 3 * HOUR)
    assert run.advance(INTACT, 5 * HOUR).pressures == approx(pressure, abs=0.01)


@pytest.mark.parametrize(
    ("controls", "pressure"),
    [
        ("", 25),
        ("[STATUS]\nvalve Open", 80),
        ("[CONTROLS]\nLINK valve 35 AT TIME 2", 35),
        ("[CONTROLS]\nLINK valve OPEN AT TIME 2", 80),
        ("[CONTROLS]\nLINK valve CLOSED AT TIME 2", 0),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME = 2\nTHEN VALVE valve SETTING IS 45", 45),
    ],
)
@pytest.mark.parametrize("link", ["valve", "main"])
def test_a_pressure_reducing_valve_keeps_its_setting(build, controls, pressure, link):
    model = build(REDUCED + controls)
    run = ExtendedPeriod(model)
    before = run.advance(INTACT, HOUR)
    assert not run.advance(damage_to(model, link), 3 * HOUR).served[:, 1].any()
    assert run.advance(INTACT, 4 * HOUR).pressures[:, 1] == approx(pressure, abs=0.01)
    run.restart()
    assert_identical(run.advance(INTACT, HOUR), before)


def test_controls_of_a_general_purpose_valve(build):
    controls = "[CURVES]\nloss 0 0\nloss 20 10\n[CONTROLS]\nLINK valve CLOSED AT TIME 1\n"
    text = REDUCED.replace("PRV 25", "GPV loss") + controls + "LINK valve OPEN AT TIME 2"
    snapshots = ExtendedPeriod(build(text)).advance(INTACT, 3 * HOUR)
    assert snapshots.pressures[:, 1] == approx([75, 0, 75], abs=0.01)


def test_a_check_valve_closes_and_is_a_check_valve_again(build):
    model = build(f"""{METRIC}[JUNCTIONS]\ntown 0 10\n[RESERVOIRS]\npond 2.5\nlake 50
        [PIPES]\nspare pond town {WIDE} 0 CV\nmain lake town {WIDE}
        [RULES]\nRULE 1\nIF LINK spare FLOW > 5\nAND SYSTEM TIME > 9
        THEN PIPE main STATUS IS CLOSED""")
    run = ExtendedPeriod(model)
    assert run.advance(damage_to(model, "main", "spare"), HOUR).served[0, 0] == 0
    assert run.advance(INTACT, 2 * HOUR).pressures[0, 0] == approx(50, abs=0.01)
    run.advance(damage_to(model, "main"), 10 * HOUR)
    assert run.peek(INTACT).served[0, 0] == approx(0.5, abs=1e-4)


def test_a_trial_leaves_no_trace_in_link_states(build):
    model = build(f"""{PUMPED}[STATUS]\npump Closed\n[RESERVOIRS]\nlake 20
        [PIPES]\nmain lake town {WIDE} 0 CV\n[CONTROLS]\nLINK pump OPEN IF NODE town BELOW 15""")
    run = ExtendedPeriod(model)
    run.advance(INTACT, HOUR)
    assert run.peek(damage_to(model, "main")).pressures[0, 0] == approx(pump_head(1), abs=0.01)
    assert run.peek(damage_to(model, "main", "pump")).served[0, 0] == 0
    assert run.seconds == HOUR
    assert run.advance(INTACT, 2 * HOUR).pressures[0, 0] == approx(20, abs=0.01)
    run.advance(damage_to(model, "main"), 3 * HOUR)
    assert run.peek(INTACT).pressures[0, 0] == approx(pump_head(1), abs=0.01)


def test_trials_do_not_change_a_run(data):
    model, lengths = with_lengths(data, "Net3")
    rng = np.random.default_rng(2)
    run = ExtendedPeriod(model)
    expected = run.advance(INTACT, 48 * HOUR)
    run.restart()
    rows = []
    while run.seconds < 48 * HOUR:
        run.peek(earthquake(rng, lengths, 0.03))
        run.peek(damage_to(model, "10", "330", speeds={"335": 0.7}))
        rows.append(run.advance(INTACT, 48 * HOUR, one_step=True))
    assert [row.seconds[0] for row in rows] == approx(expected.seconds, abs=60)
    assert np.concatenate([row.tanks for row in rows]) == approx(expected.tanks, abs=2e-3)
    run.restart()
    assert_identical(run.advance(INTACT, 48 * HOUR), expected)


INFLOW = f"""{METRIC}[JUNCTIONS]\nspring 0 -30\nfarm 0 10\ntown 0 10\n[RESERVOIRS]\npond 2.5
    [PIPES]\nfeed spring farm {WIDE} 0 CV\nlink farm town {WIDE}\nmain pond town {WIDE}\n"""


def test_an_inflow_supplies_only_while_it_is_connected(build):
    model = build(INFLOW, demand_scales={"spring": 9, "farm": 2})
    solver = SteadySolver(model)
    assert solver.solve(INTACT).demands[0] == approx([0, 20, 10])
    assert solver.solve(INTACT).served[0] == approx(0.5, abs=1e-4)
    assert solver.solve(damage_to(model, "link")).served[0] == approx([0, 0, 0.5], abs=1e-4)
    assert not solver.solve(damage_to(model, "main")).served.any()


def test_an_inflow_does_not_force_a_link_that_a_control_has_closed(build):
    text = INFLOW.replace(f"pond town {WIDE}", "pond town 1000 100 100")
    model = build(text + "[CONTROLS]\nLINK link CLOSED AT TIME 0")
    solver = SteadySolver(model)
    expected = solver.solve(damage_to(model, "link"))
    assert solver.solve(INTACT).is_solved[0]
    assert solver.solve(INTACT).served == approx(expected.served, abs=1e-3)


@pytest.mark.parametrize("demand", [10, 10.0003, 9.9997, 7.3])
@pytest.mark.parametrize("outlet", [f"[PIPES]\noutlet tower town {WIDE}", "PBV 1", "GPV loss"])
def test_a_tank_gives_its_volume_and_no_more(build, demand, outlet):
    if not outlet.startswith("["):
        outlet = f"[VALVES]\noutlet tower town 200 {outlet}\n[CURVES]\nloss 0 0\nloss 20 1"
    model = build(TOWER.partition("[PIPES]")[0].replace("town 0 10", f"town 0 {demand}") + outlet)
    run = ExtendedPeriod(model)
    assert run.ends.tolist() == [[1, 0]]
    snapshots = run.advance(INTACT, 6 * HOUR + 7)
    assert run.seconds == 6 * HOUR + 7
    is_dry = snapshots.tanks[:, 0] == 0
    assert snapshots.seconds[is_dry][0] == approx(100_000 / demand, abs=1)
    assert snapshots.served[:, 0].tolist() == (~is_dry).tolist()
    assert snapshots.tanks[1, 0] == approx(0.5 - demand * 3.6 / 200, abs=1e-5)


def test_a_tank_with_a_volume_curve(build):
    tank = "tower 30 3 1 5 1 0 shape\n[CURVES]\nshape 0 0\nshape 2 20\nshape 5 200"
    model = build(TOWER.replace(f"tower 30 3 1 5 {math.sqrt(200 / math.pi)}", tank))
    snapshots = ExtendedPeriod(model).advance(INTACT, 3 * HOUR)
    assert snapshots.seconds.tolist() == [0, 3600, 7000, 7200]
    assert snapshots.tanks[:, 0] == approx([70 / 190, 34 / 190, 0, 0], abs=1e-5)


def test_empty_tanks_give_nothing(build):
    model = build(TOWER)
    assert SteadySolver(model).solve(INTACT).served[0, 0] == 1
    snapshots = SteadySolver(model, tanks_are_empty=True).solve(INTACT)
    assert (snapshots.served[0, 0], snapshots.pressures[0, 0], snapshots.tanks[0, 0]) == (0, 0, 0)


def test_tanks_that_run_dry_again_and_again_conserve_water(build):
    model = build(f"""{METRIC}[JUNCTIONS]\nspring 0 -4\ntown 0 10
        [TANKS]\nupper 40 1 0 5 5\nlower 30 1 0 5 5
        [PIPES]\nfeed spring upper {WIDE}\nfall upper lower 100 200 100
        outlet lower town {WIDE}""")
    run = ExtendedPeriod(model)
    snapshots = run.advance(INTACT, 48 * HOUR)
    durations = np.diff([*snapshots.seconds, run.seconds])
    delivered = durations @ (snapshots.served * snapshots.demands).sum(axis=1) / 1000
    stored = (run.peek(INTACT).tanks - snapshots.tanks[0]).sum() * 5 * math.pi * 2.5**2
    assert delivered + stored == approx(0.004 * 48 * HOUR, rel=0.01)
    assert len(durations) < 48 * 12


def test_net3_conserves_water_without_its_sources(data):
    model = model_of(data / "water" / "Net3.inp")
    run = ExtendedPeriod(model)
    snapshots = run.advance(damage_to(model, "10", "60", leaks={"123": 0.01}), 100 * HOUR)
    flows = (snapshots.served * snapshots.demands).sum(axis=1) + snapshots.leakage
    gallons = np.diff([*snapshots.seconds, run.seconds]) @ flows / 60
    capacities = np.array([32 * 85**2, 33.8 * 50**2, 31.5 * 164**2]) * math.pi / 4 * 7.48052
    assert gallons == approx((snapshots.tanks[0] - snapshots.tanks[-1]) @ capacities, rel=1e-3)


def test_chattering_controls_take_a_bounded_number_of_steps(build):
    model = build(f"""{TOWER}[RESERVOIRS]\nlake 40\n[PIPES]\nfill lake tower 100 100 100
        [CONTROLS]\nLINK fill OPEN IF NODE tower BELOW 3
        LINK fill CLOSED IF NODE tower ABOVE 3.001""")
    snapshots = ExtendedPeriod(model).advance(INTACT, 5 * HOUR)
    assert len(snapshots.seconds) <= 5 * 121
    assert snapshots.tanks == approx(0.5, abs=0.01)


def test_demand_follows_its_patterns_for_any_duration(build):
    model = build(f"""{METRIC}Demand Multiplier 2\nPattern day
        [TIMES]\nDuration 1\nPattern Timestep 2:00\nPattern Start 1:30\nHydraulic Timestep 2:00
        Report Timestep 2:00\n[PATTERNS]\nday 1 2 3\nflat 1
        [JUNCTIONS]\ntown 0 99\n[DEMANDS]\ntown 1\ntown 5 flat
        [TANKS]\ntower 30 5 0 5 {math.sqrt(800 / math.pi)}\n[PIPES]\nmain tower town {WIDE}""")
    snapshots = ExtendedPeriod(model).advance(INTACT, 5 * HOUR)
    assert (snapshots.seconds / HOUR).tolist() == [0, 0.5, 2, 2.5, 4, 4.5]
    assert snapshots.demands[:, 0] == approx([12, 14, 14, 16, 16, 12])
    outflows = -np.diff(snapshots.tanks[:, 0]) * 1e6 / np.diff(snapshots.seconds)
    assert outflows == approx(snapshots.demands[:-1, 0], rel=1e-4)


def test_pressures_of_the_model_replace_the_files(build):
    model = replace(build(REDUCED), pressures=Pressures(5, 45, 1))
    assert SteadySolver(model).solve(INTACT).served[0] == approx([1, 0.5], abs=1e-5)


def test_controls_that_never_settle_leave_a_solve_unsolved(build):
    model = build(f"""{PUMPED}[JUNCTIONS]\nfarm 0 1\n[PIPES]\nspur town farm {WIDE}
        [CONTROLS]\nLINK pump OPEN IF NODE town BELOW 20\nLINK pump CLOSED IF NODE town ABOVE 30""")
    run = ExtendedPeriod(model)
    snapshots = run.advance(damage_to(model, "spur"), 2 * HOUR)
    assert snapshots.is_solved.tolist() == [False, False]
    assert snapshots.served.tolist() == [[1, 0], [1, 0]]
    assert run.advance(damage_to(model, "pump"), 3 * HOUR).is_solved.all()


def kill_child():
    os.kill(toolkit_process().pid, signal.SIGTERM)


def test_a_killed_child_costs_nothing(data):
    model = model_of(data / "water" / "Net3.inp")
    damage = damage_to(model, "335", leaks={"123": 0.01})
    solver = SteadySolver(model)
    run = ExtendedPeriod(model)
    steady = solver.solve(damage)
    run.advance(damage, 5 * HOUR)
    expected = run.advance(INTACT, 30 * HOUR)
    run.restart()
    run.advance(damage, 5 * HOUR)
    kill_child()
    assert_identical(solver.solve(damage), steady)
    kill_child()
    assert run.advance(INTACT, 30 * HOUR).tanks == approx(expected.tanks, abs=1e-3)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signal that pauses a process")
def test_a_hung_child_is_replaced(build, monkeypatch):
    solver = SteadySolver(build(TOWN))
    monkeypatch.setattr(process, "TIMEOUT", 0.5)
    os.kill(toolkit_process().pid, signal.SIGSTOP)
    assert solver.solve(INTACT).is_solved[0]


def test_a_step_that_always_crashes_is_unsolved_and_the_run_goes_on(build, monkeypatch):
    run = ExtendedPeriod(build(PUMPED + "[CONTROLS]\nLINK pump 0.9 AT TIME 1"))
    request = process.ToolkitProcess.request

    def crash_in_the_second_hour(self, action, *arguments, key=0):
        if action == "run":
            _, _, until, one_step, skips = arguments
            if not skips and run.seconds <= HOUR < (run.seconds + 1 if one_step else until):
                kill_child()
        return request(self, action, *arguments, key=key)

    monkeypatch.setattr(process.ToolkitProcess, "request", crash_in_the_second_hour)
    snapshots = run.advance(INTACT, 4 * HOUR)
    assert snapshots.is_solved.tolist() == [True, False, True, True]
    assert snapshots.served.all()
    assert snapshots.pressures[2:, 0] == approx(pump_head(0.9), abs=0.01)


def test_a_model_that_cannot_open_is_an_error(build):
    with pytest.raises(ToolkitCrashError):
        SteadySolver(build(TOWN, links=["missing"]))


def test_a_project_is_freed_with_its_solver(build):
    model = build(TOWN)
    gc.collect()
    count = toolkit_process().request("count")
    solver = SteadySolver(model)
    assert toolkit_process().request("count") == count + 1
    del solver
    assert toolkit_process().request("count") == count


def test_threads_and_processes_agree(build):
    model = pickle.loads(pickle.dumps(build(TOWN)))
    shared = SteadySolver(model)
    damages = [Damage(frozenset([number % 2]), leaks={0: number / 100}) for number in range(20)]
    expected = [shared.solve(damage) for damage in damages]

    def solve(damage):
        return SteadySolver(model).solve(damage)

    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1) as processes:
        for pool, function in (threads, shared.solve), (threads, solve), (processes, solve):
            for actual, wanted in zip(pool.map(function, damages), expected, strict=True):
                assert_identical(actual, wanted)


def test_the_child_ends_with_its_parent_and_leaves_no_files(tmp_path):
    script = (
        "import os, pathlib, withstand.formats.epanet as epanet;"
        "epanet.read_inp(pathlib.Path('town.inp'));"
        "print(len(os.listdir()), flush=True); os._exit(0)"
    )
    write_inp(tmp_path, TOWN)
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert int(output) == 2
    deadline = time.monotonic() + 10
    while len(list(tmp_path.iterdir())) > 1 and time.monotonic() < deadline:
        time.sleep(0.01)
    assert [path.name for path in tmp_path.iterdir()] == ["town.inp"]
