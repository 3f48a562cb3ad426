"""What EPANET makes of an input file."""

import os
from ctypes import CDLL
from typing import Any

from . import codes
from .project import Project, ToolkitError
from .units import Units

_REPORT = "model.rpt"


def describe(library: CDLL, text: str) -> dict[str, Any]:
    """The network, or else `error`, a code, and `report`, in which EPANET explains it."""
    project = Project(library)
    description: dict[str, Any]
    try:
        project.open(text, _REPORT)
        project.open_solver()
        description = _network(project)
    except ToolkitError as error:
        description = {"error": error.code}
    project.delete()
    with open(_REPORT, encoding="utf-8", errors="replace") as report:  # noqa: PTH123
        description["report"] = report.read()
    os.remove(_REPORT)  # noqa: PTH107
    return description


def _network(project: Project) -> dict[str, Any]:
    units = Units(project)
    model, minimum, required, exponent = project.get_all("getdemandmodel", "iddd")
    nodes = [
        (project.name("getnodeid", node), project.integer("getnodetype", node))
        for node in project.indices(codes.NODECOUNT)
    ]
    links = [
        (
            project.name("getlinkid", link),
            project.link_value(link, codes.LENGTH) * units.length,
            project.link_value(link, codes.DIAMETER) * units.diameter,
        )
        for link in project.indices(codes.LINKCOUNT)
    ]
    return {
        "nodes": nodes,
        "links": links,
        "flow_unit": units.flow_name,
        "pressure_unit": units.pressure_name,
        "is_metric": units.is_metric,
        "is_pressure_driven": model == codes.PDA,
        "pressures": (minimum * units.pressure, required * units.pressure, exponent),
        "demands": describe_demands(project),
    }


def describe_demands(project: Project) -> dict[str, Any]:
    """`categories` has a list of (base, pattern) for each junction. Pattern 0 is constant."""
    default = int(project.number("getoption", codes.DEMANDPATTERN))
    patterns = [[1.0]]
    for pattern in project.indices(codes.PATCOUNT):
        periods = range(1, project.integer("getpatternlen", pattern) + 1)
        patterns.append([project.number("getpatternvalue", pattern, period) for period in periods])
    categories = [
        [
            (
                project.number("getbasedemand", junction, category),
                project.integer("getdemandpattern", junction, category) or default,
            )
            for category in range(1, project.integer("getnumdemands", junction) + 1)
        ]
        for junction in project.junctions()
    ]
    return {
        "categories": categories,
        "patterns": patterns,
        "multiplier": project.number("getoption", codes.DEMANDMULT),
        "step": project.time(codes.PATTERNSTEP),
        "start": project.time(codes.PATTERNSTART),
    }
