"""Small studies on EPANET models, whose answers can be worked out by hand."""

import withstand
from inp_files import write_inp
from study_files import saved

HILL = """\
[JUNCTIONS]
foot 0 0
town 10 36
[RESERVOIRS]
river 0
[TANKS]
tower 50 4 0 4 10.70474 0
[PIPES]
riser foot tower 10 300 130 0 Open
main tower town 10 300 130 0 Open
[PUMPS]
lift river foot HEAD curve
[CURVES]
curve 100 60
[OPTIONS]
Units CMH
[COORDINATES]
river 0 0
foot 100 0
tower 200 50
town 400 0
[END]
"""
"""The tower is full, with 360 m3, which the town drinks in 10 hours."""


def hill_study(repair="24 h", **parts):
    """A storm cuts the line that feeds the pump."""
    written = {
        "format": 2,
        "title": "Hill",
        "time": {"unit": "hour", "horizon": "48 h", "step": "1 h"},
        "sectors": {
            "power": {"unit": "kW"},
            "water": {"network": "town.inp", "required_pressure": "20 m", "population": 1000},
        },
        "nodes": {"grid": {"sector": "power"}, "station": {"sector": "power"}},
        "sources": {"infeed": {"node": "grid", "capacity": 100}},
        "links": {"line": {"origin": "grid", "destination": "station", "type": "line"}},
        "consumers": {"motor": {"node": "station", "demand": 36}},
        "dependencies": [{"dependent": "pump:lift", "supplier": "motor"}],
        "hazards": {"storm": {}},
        "damage_states": ["down"],
        "restorations": [{"hazard": "storm", "state": "down", "shape": "fixed", "mean": repair}],
        "scenarios": {"storm": [{"hazard": "storm", "damage": {"line": "down"}}]},
        "analyses": {"recovery": {}},
    }
    for key, value in parts.items():
        is_added = key in ("sectors", "nodes", "sources", "links", "consumers")
        written[key] = written[key] | value if is_added else value
    return {key: value for key, value in written.items() if value is not None}


def water_study(file, analyses, keys=(), **parts):
    sector = {"network": str(file), "required_pressure": "20 psi", **dict(keys)}
    return {
        "format": 2,
        "title": "Water",
        "sectors": {"water": sector},
        **parts,
        "analyses": analyses,
    }


def with_inp(folder, written, inp=HILL):
    write_inp(folder, inp)
    return saved(folder, written)


def load(folder, written, inp=HILL):
    return withstand.load(with_inp(folder, written, inp))


def run(folder, written, inp=HILL, **options):
    return withstand.run(load(folder, written, inp), **{"processes": 1} | options)


def table(results, name, key, analysis="recovery"):
    return results[analysis].tables[name].set_index(key)
