"""What a study may not do to a water network that is solved by hydraulics."""

import math
import re
from collections.abc import Collection, Sequence

from withstand.core.errors import listed
from withstand.study.places import Problems
from withstand.study.schema.fields import metres
from withstand.study.schema.network import Converter
from withstand.study.schema.water import EpanetModel
from withstand.study.water_network import node_id
from withstand.system.model import System

_OF_THE_LINEAR_PROGRAM = (
    *("capacity", "capacity_back", "loss", "reactance", "shift", "device", "far_device"),
    *("minimum", "volume", "lasts", "refill_time", "count", "profile"),
)
_WIDEST = 15  # m
_LEAST_HAZEN_WILLIAMS = 20
_OTHER_FORMULA = re.compile(r"(?im)^\s*HEADL\S*\s+(D-W|C-M)")
_OF_A_NEW_PIPE = "length", "diameter", "roughness"


def check_water(
    system: System,
    model: EpanetModel,
    nodes: Sequence[str],
    sources: Sequence[str],
    problems: Problems,
) -> None:
    sector = system.hydraulic_sector
    own = {*nodes, *sources, *model.links}
    if lacking := sorted(own - system.components.keys()):
        message = f"{listed(lacking)} cannot be taken out of {model.file}. Change the file."
        problems.add(("sectors", str(sector)), message)
        return
    for name, row in system.components.items():
        path = system.paths.get(name, ("sectors", str(sector)))
        ends = {*row.inputs, *row.outputs} if isinstance(row, Converter) else set()
        if row.sector != sector and own.isdisjoint(ends):
            continue
        if idle := [key for key in _OF_THE_LINEAR_PROGRAM if getattr(row, key, None) is not None]:
            message = f"the hydraulics decide its flow, so it takes no {listed(idle, 'or')}."
            problems.add((*path, idle[0]), f"{message} Remove that.")
        if row.derated_to and not name.startswith("pump:"):
            problems.add(
                (*path, "derated_to"), "in hydraulics only a pump can be derated. Remove it."
            )
        if name in system.links:
            _check_link(system, name, model, problems)
        elif name not in own:
            problems.add(
                path,
                f"only a pipe can be added to {model.file} in a study. Add this to the file, or "
                'put it in another sector and join the two under "dependencies".',
            )
    _warn_of_lengths(system, model, problems)
    _check_consumers(system, model, problems)
    _check_needs(system, model, own, problems)


def check_unused_keys(system: System, problems: Problems) -> None:
    """Those that only hydraulics read, where there are none."""
    for name, link in system.links.items():
        if link.sector not in (None, system.hydraulic_sector) and (link.diameter or link.roughness):
            message = 'only a pipe of an EPANET network has a "diameter" or a "roughness".'
            problems.add(("links", name), f"{message} Remove that.")


def _check_link(system: System, name: str, model: EpanetModel, problems: Problems) -> None:
    link = system.links[name]
    path = "links", name
    if link.diameter and metres(link.diameter) > _WIDEST:
        problems.add((*path, "diameter"), f"no pipe is {link.diameter} wide. Correct its unit.")
    if name not in model.links:
        is_hazen_williams = not _OTHER_FORMULA.search(model.text)
        if link.roughness and is_hazen_williams != (link.roughness >= _LEAST_HAZEN_WILLIAMS):
            formula = "Hazen–Williams" if is_hazen_williams else "Darcy–Weisbach or Manning"
            message = f"{link.roughness:g} is unlikely under {formula}, which {model.file} uses."
            problems.warn((*path, "roughness"), f"{message} Check it.")
        if not all(getattr(link, key) and _amount(getattr(link, key)) for key in _OF_A_NEW_PIPE):
            problems.add(path, f"a new pipe needs {listed(_OF_A_NEW_PIPE)}, each above 0.")
    elif (link.origin, link.destination) != model.links[name] or link.roughness:
        message = f'its ends and its "roughness" are those in {model.file}. Change them there.'
        problems.add(path, message)
    elif link.diameter and not (name.startswith("pipe:") and link.diameter.amount):
        problems.add((*path, "diameter"), "give it for a pipe alone, and above 0.")


def _warn_of_lengths(system: System, model: EpanetModel, problems: Problems) -> None:
    changed = [
        name
        for name, in_file in zip(model.links, model.lengths, strict=True)
        if in_file and (length := system.links[name].length)
        if not math.isclose(metres(length), in_file, rel_tol=0.01)
    ]
    if changed:
        problems.warn(
            ("links", changed[0], "length"),
            f'the "length" of {listed(changed)} differs from that in {model.file}. It counts for '
            "rates per km, and the hydraulics keep the file's.",
        )


def _amount(value: object) -> object:
    return getattr(value, "amount", value)


def _check_consumers(system: System, model: EpanetModel, problems: Problems) -> None:
    means = zip(model.junctions, model.mean_demands, strict=True)
    with_demand = {node_id("junction", name) for name, mean in means if mean > 0}
    for name, consumer in system.consumers.items():
        node = system.nodes.get(consumer.node)
        if not node or node.sector != system.hydraulic_sector:
            continue
        if consumer.node not in with_demand:
            message = f"{model.file} has no demand there, and so no pattern. Give it one there."
            problems.add(("consumers", name, "node"), message)
        if idle := [key for key in ("backup", "profile", "shunt") if getattr(consumer, key)]:
            message = f"its tanks and patterns are those in {model.file}. Remove {listed(idle)}."
            problems.add(("consumers", name, idle[0]), message)


def _check_needs(
    system: System, model: EpanetModel, own: Collection[str], problems: Problems
) -> None:
    for need in system.needs:
        if not any(name in own for name in (need.dependent, *need.suppliers)):
            continue
        is_pipe = need.dependent in system.links and not need.dependent.startswith(
            ("pump:", "valve:")
        )
        if need.draws is not None or need.stops == "when-cut-off":
            problems.add(
                need.path,
                f'a dependency to or from {model.file} takes no "draws" or "stops: when-cut-off". '
                "Remove that: the dependent then works as well as its supplier is served.",
            )
        elif need.is_proportional and is_pipe and need.dependent in own:
            message = 'a pipe cannot work in part. Say "stops: when-failed".'
            problems.add((*need.path, "dependent"), message)
