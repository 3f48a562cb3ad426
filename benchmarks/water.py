"""Single closures of EPANET models, beside WNTR if that is installed, and earthquakes on Net3.

python benchmarks/water.py [closures] [earthquakes]
"""

import sys
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import withstand
from measure import DATA, show, timed

WNTR_SAMPLES = {"Net3": 40, "ky4": 20, "Net6": 10}
"""By network, the closures on which WNTR is timed."""
TWENTY_PSI = 14.065
"""In m."""


def water_study(name: str, **parts: Any) -> dict[str, Any]:
    sector = {"network": str(DATA / "water" / f"{name}.inp"), "required_pressure": "20 psi"}
    return {"format": 2, "title": name, "sectors": {"water": sector}, **parts}


def closure_in_wntr(name: str) -> float:
    """The mean seconds for one closure, with the model already read."""
    import wntr

    warnings.filterwarnings("ignore", module="wntr")
    network = wntr.network.WaterNetworkModel(str(DATA / "water" / f"{name}.inp"))
    network.options.time.duration = 0
    hydraulic = network.options.hydraulic
    hydraulic.demand_model = "PDD"
    hydraulic.minimum_pressure = 0
    hydraulic.required_pressure = TWENTY_PSI

    def close(pipe_name: str, prefix: str) -> None:
        pipe = network.get_link(pipe_name)
        status = pipe.initial_status
        pipe.initial_status = wntr.network.LinkStatus.Closed
        wntr.sim.EpanetSimulator(network).run_sim(file_prefix=prefix)
        pipe.initial_status = status

    random = np.random.default_rng(0)
    pipes = random.choice(network.pipe_name_list, WNTR_SAMPLES[name], replace=False).tolist()
    with tempfile.TemporaryDirectory() as folder:
        prefix = str(Path(folder) / "closure")
        close(pipes[0], prefix)  # loads the toolkit
        seconds, _ = timed(lambda: [close(pipe, prefix) for pipe in pipes])
    return seconds / len(pipes)


def closures_of(name: str) -> None:
    written = water_study(name, analyses={"risk": {"probability": 0.001}})
    whole, _ = timed(lambda: withstand.criticality(written, 1, processes=1), repeats=2)
    study = withstand.load(written)
    search, _ = timed(lambda: withstand.criticality(study, 1, processes=1), repeats=2)
    sector = study.sectors["water"].epanet
    count = len(sector.links) + len(sector.tanks) + len(sector.reservoirs)
    times = {"the search alone": search, "with loading": whole}
    if not find_spec("wntr"):
        for what, seconds in times.items():
            show(f"{name}, {count:,} closures, {what}", f"{seconds:.3g} s; WNTR is not installed")
        return
    theirs = count * closure_in_wntr(name)
    show(f"{name}, {count:,} closures, by WNTR", f"{theirs:,.1f} s")
    for what, seconds in times.items():
        ratio = theirs / seconds
        show(f"  {what}", f"{seconds:.3g} s; {ratio:.0f}×", "30×", ratio >= 30)


def closures() -> None:
    for name in WNTR_SAMPLES:
        closures_of(name)


def earthquake_study(samples: int) -> dict[str, Any]:
    repair_times = {"leak": "6 h", "break": "12 h"}
    return water_study(
        "Net3",
        time={"unit": "hour", "horizon": "7 days", "step": "1 h"},
        links={"pipe:*": {"type": "PWP.B"}},
        hazards={"quake": {"measure": "PGV", "unit": "cm/s"}},
        damage_states=list(repair_times),
        restorations=[
            {"hazard": "quake", "state": state, "shape": "fixed", "mean": mean}
            for state, mean in repair_times.items()
        ],
        crews=3,
        scenarios={"quake": [{"hazard": "quake", "intensity": "40 cm/s"}]},
        analyses={"recovery": {"samples": samples}},
    )


def on_a_cluster() -> None:
    from distributed import LocalCluster

    study = withstand.load(earthquake_study(40))
    alone = withstand.run(study, processes=1).to_dict()
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        is_same = withstand.run(study, cluster=cluster.scheduler_address).to_dict() == alone
    measured = "the same" if is_same else "different"
    show("40 earthquakes on a Dask cluster and on one process", measured, "the same", is_same)


def earthquakes() -> None:
    seconds, _ = timed(lambda: withstand.run(earthquake_study(1000), processes=2))
    show("1,000 earthquakes on Net3, on two processes", f"{seconds:.0f} s", "120 s", seconds < 120)
    if find_spec("distributed"):
        on_a_cluster()


PARTS = {"closures": closures, "earthquakes": earthquakes}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
