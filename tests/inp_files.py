"""Small EPANET models, and the steps from a file to a solver."""

import csv
from dataclasses import replace

import numpy as np

from withstand.engines.hydraulics.model import Damage, Pressures, WaterModel
from withstand.formats.epanet import read_inp

PSI = 0.3048 / 0.4333
"""In metres of water, as EPANET has it."""
TWENTY_PSI = Pressures(0.0, 20 * PSI, 0.5)

TOWN = """\
[JUNCTIONS]
hill 100 500
[RESERVOIRS]
works 170
[PIPES]
main works hill 5000 12 100 0 Open
old works hill 30000 6 100 0 Open
[OPTIONS]
Units GPM
Headloss H-W
[END]
"""


def write_inp(folder, text, name="town.inp", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def model_of(path, **changes):
    network = read_inp(path)
    ids = {
        f"{kind}s": [node.id for node in network.nodes if node.kind == kind]
        for kind in ("junction", "tank", "reservoir")
    }
    links = [link.id for link in network.links]
    fields = {**ids, "links": links, "pressures": network.pressures or TWENTY_PSI, **changes}
    return WaterModel(network.text, **fields)


def damage_to(model, *closed, speeds=None, leaks=None):
    """By id."""
    position = list(model.links).index
    return Damage(
        frozenset(map(position, closed)),
        {position(pump): factor for pump, factor in (speeds or {}).items()},
        {position(pipe): share for pipe, share in (leaks or {}).items()},
    )


def unserved(snapshots):
    """For each row, as a share of the demand."""
    return 1 - np.average(snapshots.served, weights=snapshots.demands, axis=1)


def reference_closures(data, name):
    """A shared network, and the share unserved with each link closed. `None` closes none."""
    model = model_of(data / "water" / f"{name.removesuffix('-twice')}.inp")
    if name.endswith("-twice"):
        model = replace(model, demand_scales=dict.fromkeys(model.junctions, 2.0))
    with (data / "water" / f"expected-{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return model, {
        row["element"].partition(":")[2] or None: float(row["criticality"]) for row in rows
    }
