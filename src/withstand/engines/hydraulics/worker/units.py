"""A project's units, with the factors that EPANET itself uses."""

from . import codes
from .project import Project

FOOT = 0.3048
_PSI_PER_FOOT = 0.4333
_FLOWS_PER_CFS = {
    "cfs": 1.0,
    "gpm": 448.831,
    "MGD": 0.64632,
    "IMGD": 0.5382,
    "AFD": 1.9837,
    "L/s": 28.317,
    "L/min": 1699.0,
    "ML/d": 2.4466,
    "m3/h": 101.94,
    "m3/d": 2446.6,
    "m3/s": 0.028317,
}
_FIRST_METRIC = 5


class Units:
    """`length`, `diameter`, `flow` and `pressure` are the file's units, in metres and seconds."""

    def __init__(self, project: Project) -> None:
        flow_code = project.integer("getflowunits")
        self.is_metric = flow_code >= _FIRST_METRIC
        self.flow_name = list(_FLOWS_PER_CFS)[flow_code]
        self.flow = FOOT**3 / _FLOWS_PER_CFS[self.flow_name]
        self.length = 1.0 if self.is_metric else FOOT
        self.diameter = 0.001 if self.is_metric else FOOT / 12
        self.specific_gravity = project.number("getoption", codes.SP_GRAVITY)
        psi = FOOT / _PSI_PER_FOOT
        metre = self.specific_gravity
        pressures = {
            "psi": psi,
            "kPa": psi / 6.895,
            "metres": metre,
            "bar": psi / 0.068948,
            "feet": FOOT * metre,
        }
        self.pressure_name = list(pressures)[int(project.number("getoption", codes.PRESS_UNITS))]
        self.pressure = pressures[self.pressure_name]
        # An emitter's coefficient ignores the file's unit of pressure.
        self.emitter_head = 1.0 if self.is_metric else psi / self.specific_gravity
