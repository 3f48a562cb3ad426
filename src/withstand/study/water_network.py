"""An EPANET model as rows of a study, which the study's own rows of the same id add to."""

import logging
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from withstand.core.errors import InputError, listed
from withstand.engines.hydraulics.model import Damage, Pressures, WaterModel
from withstand.formats.epanet import is_inp, read_inp
from withstand.formats.epanet.model import Node, WaterNetwork
from withstand.formats.text import file_in, unpacked_name
from withstand.study.column_units import are_same
from withstand.study.isolation_valves import read_valves
from withstand.study.places import Problems

_PLACING_KEYS = {"nodes": "sector", "links": "origin", "sources": "node", "consumers": "node"}
"""By table, a key that every row of its own has."""
_ANY_PRESSURES = Pressures(0.0, 1.0, 0.5)

_log = logging.getLogger(__name__)


class _Entry(NamedTuple):
    table: str
    id: str
    values: dict[str, Any]
    place: str


def is_water_network(value: object, folder: Path) -> bool:
    if not isinstance(value, str):
        return False
    try:
        return is_inp(Path(value)) if value.lower().endswith(".inp") else is_inp(folder / value)
    except (InputError, OSError):
        return False


def node_id(kind: str, written: str) -> str:
    """A tank or a reservoir is a source, which stands on a node of its own."""
    return f"junction:{written}" if kind == "junction" else f"node:{written}"


def add_water_network(
    data: dict[str, Any], sector: str, file: str, folder: Path, problems: Problems
) -> None:
    keys = data["sectors"][sector]
    try:
        path = file_in(folder, file)
        network = read_inp(path)
        opening_demands = _opening_demands(network)
    except InputError as error:
        problems.include(error)
        _drop_additions(data)
        return
    for warning in network.warnings:
        _log.warning("%s", warning)
    if not are_same(
        "flow", str(unit := keys.setdefault("unit", network.flow_unit)), network.flow_unit
    ):
        message = f'{file} is in {network.flow_unit}, and not in {unit}. Remove this "unit".'
        problems.add(("sectors", sector, "unit"), message)
    crs = keys.get("crs")
    entries = list(_entries(network, sector, crs, is_on_earth=bool(crs or data.get("crs"))))
    if source := keys.get("source"):
        for entry in entries:
            entry.values["source"] = source
    if not any(entry.table == "consumers" for entry in entries):
        message = f"no junction of {file} has a demand, so nothing can go unserved. Add demands."
        problems.add(("sectors", sector), message)
    _pass_over_idle_junctions(data, network, problems)
    for table in _PLACING_KEYS:
        _merge(data, table, [entry for entry in entries if entry.table == table], problems)
    nodes = {node.id: node_id(node.kind, node.id) for node in network.nodes}
    keys["epanet"] = {
        "file": unpacked_name(path).name,
        "text": network.text,
        **{f"{kind}s": _ids(network, kind) for kind in ("junction", "tank", "reservoir")},
        "links": {
            f"{link.kind}:{link.id}": (nodes[link.origin], nodes[link.destination])
            for link in network.links
        },
        "lengths": [link.length for link in network.links],
        "mean_demands": [node.mean_demand for node in network.nodes if node.kind == "junction"],
        "opening_demands": opening_demands,
        "pressures": network.pressures and tuple(network.pressures),
    }
    if isinstance(valves := keys.get("valves"), str):
        try:
            places = read_valves(valves, folder, network, crs or data.get("crs"))
        except InputError as error:
            problems.include(error)
        else:
            keys["epanet"]["valves"] = [(link, nodes[node]) for link, node in places]


def _drop_additions(data: dict[str, Any]) -> None:
    """Without the model, each row that adds to it would seem to lack its place."""
    for table, key in _PLACING_KEYS.items():
        if isinstance(rows := data.get(table), dict):
            data[table] = {
                name: cells
                for name, cells in rows.items()
                if not isinstance(cells, dict) or key in cells
            }


def _ids(network: WaterNetwork, kind: str) -> list[str]:
    return [node.id for node in network.nodes if node.kind == kind]


def _opening_demands(network: WaterNetwork) -> list[float]:
    from withstand.engines.hydraulics.steady import SteadySolver

    junctions, tanks, reservoirs = (_ids(network, k) for k in ("junction", "tank", "reservoir"))
    links = [link.id for link in network.links]
    model = WaterModel(network.text, junctions, tanks, reservoirs, links, _ANY_PRESSURES)
    return list(SteadySolver(model).solve(Damage()).demands[0].tolist())


def _entries(
    network: WaterNetwork, sector: str, crs: str | None, is_on_earth: bool
) -> Iterator[_Entry]:
    in_system = {"crs": crs} if crs else {}
    nodes = {node.id: node for node in network.nodes}
    for node in network.nodes:
        name = node_id(node.kind, node.id)
        place = {"x": node.point[0], "y": node.point[1], **in_system} if node.point else {}
        yield _Entry("nodes", name, {"sector": sector, **place}, node.place)
        if node.kind != "junction":
            yield _Entry("sources", f"{node.kind}:{node.id}", {"node": name}, node.place)
        elif node.mean_demand > 0:
            demand = {"node": name, "demand": node.mean_demand}
            yield _Entry("consumers", f"demand:{node.id}", demand, node.place)
    for link in network.links:
        first, last = nodes[link.origin], nodes[link.destination]
        values: dict[str, Any] = {"origin": _id_of(first), "destination": _id_of(last)}
        if link.kind == "pipe":
            values["length"] = f"{link.length!r} m"
        if is_on_earth and link.vertices and first.point and last.point:
            points = (f"{x!r} {y!r}" for x, y in (first.point, *link.vertices, last.point))
            values |= {"geometry": f"LINESTRING ({', '.join(points)})", **in_system}
        yield _Entry("links", f"{link.kind}:{link.id}", values, link.place)


def _id_of(node: Node) -> str:
    return node_id(node.kind, node.id)


def _pass_over_idle_junctions(
    data: dict[str, Any], network: WaterNetwork, problems: Problems
) -> None:
    """A table of people or customers often lists every junction."""
    rows = data.get("consumers")
    if not isinstance(rows, dict):
        return
    idle = [node.id for node in network.nodes if node.kind == "junction" and not node.mean_demand]
    names = (name for junction in idle for name in (junction, f"demand:{junction}"))
    if unused := [n for n in names if isinstance(rows.get(n), dict) and "node" not in rows[n]]:
        message = f"the model has no demand at {listed(unused)}, so what is said of it is left out."
        problems.warn(("consumers", unused[0]), message)
        data["consumers"] = {name: cells for name, cells in rows.items() if name not in set(unused)}


def _merge(data: dict[str, Any], table: str, entries: list[_Entry], problems: Problems) -> None:
    """A row by id takes precedence over a pattern, and a later pattern over an earlier."""
    written = data.get(table) or {}
    if not isinstance(written, dict):
        return
    rows = {entry.id: dict(entry.values) for entry in entries}
    by_bare_id = {name.partition(":")[2]: name for name in rows}
    additions = {
        name: cells
        for name, cells in written.items()
        if isinstance(cells, dict) and (name in rows or _PLACING_KEYS[table] not in cells)
    }
    others = {name: cells for name, cells in written.items() if name not in additions}
    lines = problems.places.lines
    is_all_water = len(data["sectors"]) == 1
    for name in sorted(additions, key=lambda name: name in rows or name in by_bare_id):
        if meant := _meant(name, rows, by_bare_id):
            for own in meant:
                rows[own] |= additions[name]
            if name in by_bare_id:
                problems.places.move((table, name), (table, meant[0]), additions[name])
            elif name not in rows and (line := lines.get((table, name))):
                lines.update({(table, own, key): line for own in meant for key in additions[name]})
        elif ":" in name or (is_all_water and "geometry" not in additions[name]):
            kinds = sorted({own.partition(":")[0] + ":" for own in rows})
            message = f"the network has no such id. Its {table} start with {listed(kinds, 'or')}."
            problems.add((table, name), message)
        else:
            others[name] = additions[name]
    for entry in (e for e in entries if written.keys().isdisjoint({e.id, e.id.partition(":")[2]})):
        lines.setdefault((table, entry.id), entry.place)
    data[table] = rows | others


def _meant(name: str, rows: Mapping[str, Any], by_bare_id: Mapping[str, str]) -> list[str]:
    if name in rows:
        return [name]
    if name in by_bare_id:
        return [by_bare_id[name]]
    return [own for own in rows if "*" in name and fnmatchcase(own, name.replace("[", "[[]"))]
