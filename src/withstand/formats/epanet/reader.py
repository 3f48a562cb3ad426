"""Builds a `WaterNetwork` from a file's text and from what EPANET makes of it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from withstand.core.errors import InputError, Problem, listed
from withstand.engines.hydraulics.demands import Demands
from withstand.engines.hydraulics.model import Pressures
from withstand.engines.hydraulics.process import ToolkitCrashError, describe
from withstand.engines.hydraulics.toolkit import toolkit_id
from withstand.formats.epanet.model import Link, Node, Point, WaterNetwork
from withstand.formats.epanet.preparation import as_text, hydraulic_lines, left_out, option
from withstand.formats.epanet.problems import (
    NODE_SECTIONS,
    Sections,
    line_place,
    overlooked_problems,
    reported_problems,
)
from withstand.formats.epanet.sections import Line, split_sections

_NODE_KINDS: Sequence[Literal["junction", "reservoir", "tank"]] = "junction", "reservoir", "tank"
"""By EPANET's code."""
_LINK_KINDS: dict[str, Literal["pipe", "pump", "valve"]] = {
    "PIPES": "pipe",
    "PUMPS": "pump",
    "VALVES": "valve",
}


def read_network(text: str, file: str) -> WaterNetwork:
    sections = split_sections(text)
    lines = hydraulic_lines(sections)
    _check_has_network(text, lines, file)
    description = _description(lines, file)
    demands = Demands(**description["demands"])
    nodes = list(_nodes(description, demands, lines, sections, file))
    states_pressure = description["is_pressure_driven"] or option(lines["OPTIONS"], "REQ")
    warnings = [*left_out(sections), *_doubts(description, lines, nodes)]
    titles = sections.get("TITLE")
    return WaterNetwork(
        title=titles[0].words[0] if titles else "",
        text=as_text(lines),
        flow_unit=description["flow_unit"],
        nodes=nodes,
        links=list(_links(description, lines, sections, file)),
        pressures=Pressures(*description["pressures"]) if states_pressure else None,
        period=demands.period(),
        warnings=[f"{file}: {warning}" for warning in warnings],
    )


def _check_has_network(text: str, lines: Sections, file: str) -> None:
    if not text.strip():
        message = "it is empty. Export the network again, with File > Export > Network in EPANET."
    elif not lines["JUNCTIONS"]:
        message = "it has no junctions. Name an EPANET input file with a [JUNCTIONS] section."
    elif not lines["RESERVOIRS"] and not lines["TANKS"]:
        message = "it has no tank or reservoir. Add one, under [TANKS] or [RESERVOIRS]."
    else:
        return
    raise InputError(Problem(message, file))


def _description(lines: Sections, file: str) -> dict[str, Any]:
    if problems := list(overlooked_problems(lines, file)):
        raise InputError(*problems)
    try:
        description = describe(as_text(lines, has_line_numbers=True))
    except ToolkitCrashError:
        message = (
            "the EPANET toolkit crashed while reading it. Open it in EPANET, mend what that "
            "reports, and export it again."
        )
        raise InputError(Problem(message, file)) from None
    if "error" in description:
        raise InputError(
            *reported_problems(description["error"], description["report"], lines, file)
        )
    return description


def _nodes(
    description: dict[str, Any], demands: Demands, lines: Sections, sections: Sections, file: str
) -> Iterator[Node]:
    kinds = dict(description["nodes"])
    mean_demands = dict(zip(kinds, demands.mean().tolist(), strict=False))
    points = _points(sections.get("COORDINATES", ()))
    for section in NODE_SECTIONS:
        for number, (name, *_) in lines[section]:
            yield Node(
                id=name,
                kind=_NODE_KINDS[kinds[toolkit_id(name)]],
                place=line_place(file, number),
                point=points[name][-1] if name in points else None,
                mean_demand=mean_demands.get(toolkit_id(name), 0.0),
            )


def _links(
    description: dict[str, Any], lines: Sections, sections: Sections, file: str
) -> Iterator[Link]:
    sizes = {name: (length, diameter) for name, length, diameter in description["links"]}
    vertices = _points(sections.get("VERTICES", ()))
    for section, kind in _LINK_KINDS.items():
        for number, (name, origin, destination, *_) in lines[section]:
            length, diameter = sizes[toolkit_id(name)]
            place = line_place(file, number)
            bends = tuple(vertices.get(name, ()))
            yield Link(name, kind, place, origin, destination, length, diameter, bends)


def _points(lines: Sequence[Line]) -> dict[str, list[Point]]:
    """By id. A faulty line only leaves a point off the map."""
    points: dict[str, list[Point]] = {}
    for _, (name, *coordinates) in lines:
        try:
            x, y = map(float, coordinates[:2])
        except ValueError:
            continue
        if math.isfinite(x) and math.isfinite(y):
            points.setdefault(name, []).append((x, y))
    return points


def _doubts(description: dict[str, Any], lines: Sections, nodes: Sequence[Node]) -> Iterator[str]:
    """Where EPANET's reading may not be what the user means."""
    unit = description["pressure_unit"]
    if description["is_metric"] == (unit == "psi"):
        earlier = "metres" if description["is_metric"] else "psi"
        yield (
            f"pressures and valve settings were read in {unit}, as the file says. With these flow "
            f"units, EPANET before 2.3 read them in {earlier}. If that is meant, remove the "
            "PRESSURE option."
        )
    if description["is_pressure_driven"] and not option(lines["OPTIONS"], "REQ"):
        yield (
            "it asks for pressure-driven demand but states no required pressure, so EPANET takes "
            f"0.1 {unit} above the minimum. Add REQUIRED PRESSURE to [OPTIONS]."
        )
    tanks = {line.words[0] for line in lines["TANKS"] if len(line.words) > 3}
    if endless := [node.id for node in nodes if node.kind == "reservoir" and node.id in tanks]:
        yield (
            f"EPANET takes a tank with a diameter of 0 for a reservoir, which never runs dry: "
            f"{listed(endless)}. Give a diameter, even if there is a volume curve."
        )
