"""A three-day outage of Net3's pumps, hour by hour, beside WNTR's own solver.

WNTR's `EpanetSimulator` is no reference here: it goes on drawing from the tanks once they are dry.
"""

import numpy as np
import pytest

from inp_files import TWENTY_PSI, damage_to, model_of, unserved
from water_studies import hill_study, run
from withstand.engines.hydraulics.extended_period import ExtendedPeriod

wntr = pytest.importorskip("wntr")

HOURS = np.arange(72) * 3600


def outage_in_wntr(path, closed):
    network = wntr.network.WaterNetworkModel(str(path))
    network.options.time.duration = int(HOURS[-1])
    hydraulic = network.options.hydraulic
    hydraulic.demand_model = "PDD"
    hydraulic.minimum_pressure = TWENTY_PSI.minimum
    hydraulic.required_pressure = TWENTY_PSI.required
    for name, control in list(network.controls()):
        if any(action.target()[0].name in closed for action in control.actions()):
            network.remove_control(name)
    for link in closed:
        network.get_link(link).initial_status = wntr.network.LinkStatus.Closed
    network.reset_initial_values()
    return network


@pytest.mark.filterwarnings("ignore:Covariance")
def test_outage_of_the_pumps(tmp_path, data):
    closed = "10", "335"
    path = data / "water" / "Net3.inp"
    model = model_of(path)
    snapshots = ExtendedPeriod(model).advance(damage_to(model, *closed), 72 * 3600)
    on_the_hour = np.isin(snapshots.seconds, HOURS)
    assert snapshots.is_solved.all()

    network = outage_in_wntr(path, closed)
    results = wntr.sim.WNTRSimulator(network).run_sim().node
    delivered = results["demand"].loc[HOURS, model.junctions].to_numpy().sum(axis=1)
    demanded = wntr.metrics.expected_demand(network).loc[HOURS].to_numpy().sum(axis=1)
    levels = results["pressure"].loc[HOURS, model.tanks].to_numpy()
    tanks = [network.get_node(name) for name in model.tanks]
    lowest = np.array([tank.min_level for tank in tanks])
    highest = np.array([tank.max_level for tank in tanks])

    assert unserved(snapshots).max() > 0.05
    assert unserved(snapshots)[on_the_hour] == pytest.approx(1 - delivered / demanded, abs=1e-4)
    expected_tanks = (levels - lowest) / (highest - lowest)
    assert snapshots.tanks[on_the_hour] == pytest.approx(expected_tanks, abs=2e-4)

    blackout = hill_study(
        "80 h",
        time={"unit": "hour", "horizon": "72 h", "step": "1 h"},
        sectors={"water": {"network": str(path), "required_pressure": "20 psi"}},
        dependencies=[{"dependent": "water", "supplier": "power"}],
    )
    curve = run(tmp_path, blackout)["recovery"].curve("storm", "water")
    assert curve.functionality[:72] == pytest.approx(delivered / demanded, abs=1e-4)
