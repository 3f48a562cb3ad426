"""On random looped towns: rows, ids and units change nothing, and analyses agree."""

import numpy as np
import pytest

import withstand
from water_studies import hill_study, run, table, with_inp

JUNCTIONS = 6


def random_town(seed, is_disguised=False):
    """With its pipes' ids. In disguise it is in US units, renamed, and in another order."""
    random = np.random.default_rng(seed)
    metre, millimetre, litre = (1 / 0.3048, 1 / 25.4, 15.850323) if is_disguised else (1, 1, 1)
    labels = range(20, 0, -1) if is_disguised else range(20)
    nodes = [f"n{label}" for label in labels]
    ends = [(n, int(random.integers(n))) for n in range(1, JUNCTIONS + 1)]
    ends += [tuple(random.choice(JUNCTIONS + 1, 2, replace=False)) for _ in range(3)]
    pipes = [f"p{label}" for label in labels[: len(ends)]]
    junction_rows = [
        f"{node} {random.uniform(0, 25) * metre} {random.uniform(2, 15) * litre}"
        for node in nodes[1 : JUNCTIONS + 1]
    ]
    pipe_rows = [
        f"{pipe} {nodes[a]} {nodes[b]} {random.uniform(200, 900) * metre} "
        f"{random.uniform(120, 250) * millimetre} 110"
        for pipe, (a, b) in zip(pipes, ends, strict=True)
    ]
    step = -1 if is_disguised else 1
    lines = ["[JUNCTIONS]", *junction_rows[::step], "[RESERVOIRS]", f"{nodes[0]} {50 * metre}"]
    lines += [
        "[PIPES]",
        *pipe_rows[::step],
        "[OPTIONS]",
        f"Units {'GPM' if is_disguised else 'LPS'}",
    ]
    return "\n".join(lines), [f"pipe:{pipe}" for pipe in pipes]


def water_criticalities(folder, inp, pipes):
    study = with_inp(folder, hill_study(dependencies=None), inp)
    found = withstand.criticality(study, 1, processes=1).scenarios.set_index("elements")
    return found["criticality_water"].reindex(pipes, fill_value=0).tolist()


def losses(folder, inp, broken, repair="10 h"):
    written = hill_study(
        repair,
        dependencies=None,
        time={"unit": "hour", "horizon": "10 h"},
        links={"pipe:*": {"type": "line"}},
    )
    written["scenarios"]["storm"][0]["damage"] = dict.fromkeys(broken, "down")
    return table(run(folder, written, inp), "sectors", "sector")["loss"]["water"]


@pytest.mark.parametrize("seed", range(4))
def test_rows_ids_and_units_change_nothing(tmp_path, seed):
    towns = random_town(seed), random_town(seed, is_disguised=True)
    plain, disguised = (water_criticalities(tmp_path, *town) for town in towns)
    assert max(plain) > 0.01
    assert disguised == pytest.approx(plain, abs=1e-4)
    plain, disguised = (losses(tmp_path, inp, pipes[:2]) for inp, pipes in towns)
    assert disguised == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_without_tanks_recovery_is_criticality_times_the_time_out(tmp_path, seed):
    inp, pipes = random_town(seed)
    criticality, worst = max(zip(water_criticalities(tmp_path, inp, pipes), pipes, strict=True))
    assert losses(tmp_path, inp, [worst]) == pytest.approx(10 * criticality, abs=1e-3)
    assert losses(tmp_path, inp, [worst], "5 h") <= 10 * criticality
