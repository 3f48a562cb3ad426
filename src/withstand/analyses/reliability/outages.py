"""The ways in which each component, and each common cause, can be out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from withstand.core.errors import listed
from withstand.engines.adequacy.model import Mode, Stage
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema.components import Component
from withstand.system.feeders import Feeders
from withstand.system.model import System
from withstand.system.outage_data import outage_data

OPTIONS = "analyses", "reliability"
_REMEDY = 'a "failure_rate" and a "repair_time", or an "unavailability"'


@dataclass
class Outages:
    units: dict[str, list[Mode]] = field(default_factory=dict)
    always_out: list[str] = field(default_factory=list)


def read_outages(system: System, problems: Problems) -> Outages:
    feeders = Feeders(system, problems)
    outages = Outages()
    for name, component in sorted(system.components.items()):
        data = outage_data(component)
        share = (data and data.unavailability) or 0.0
        if share == 1:
            outages.always_out.append(name)
            continue
        path = system.paths.get(name, OPTIONS)
        modes = _derated(name, component, path, problems)
        derated = sum(mode[0].probability for mode in modes)
        if share + derated >= 1:
            message = "with its outages, that leaves it no time at full capacity. Lower it."
            problems.add((*path, "derated_share"), message)
        if share:
            hours = component.repair_time.to("hour") if component.repair_time else math.nan
            modes.append(_fault([name], share, hours or math.nan, feeders, path, problems))
        if modes:
            outages.units[name] = modes
    outages.units |= _common_outages(system, feeders, problems)
    _check_stated(system, problems)
    return outages


def _fault(
    members: Sequence[str],
    share: float,
    repair_hours: float,
    feeders: Feeders,
    path: KeyPath,
    problems: Problems,
) -> Mode:
    """Switching ends each stage but the last, which ends with the repair."""
    first, *later = feeders.after_fault(members)
    if later and math.isnan(repair_hours):
        problems.add(path, 'on a feeder with switches it needs a "repair_time". Add one.')
    steps = [first, *(step for step in later if step.hours < repair_hours)]
    stages = []
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        hours = (following.hours if following else repair_hours) - step.hours
        probability = share * hours / repair_hours if steps[1:] else share
        levels = dict.fromkeys(sorted(step.out), 0.0)
        stages.append(Stage(levels, probability, hours, is_fixed=following is not None))
    return stages


def _derated(name: str, component: Component, path: KeyPath, problems: Problems) -> list[Mode]:
    levels = component.derated_to
    shares = component.derated_share
    durations = component.derated_duration or [component.repair_time]
    if not (levels or shares or component.derated_duration):
        return []
    if len(durations) == 1:
        durations = [*durations] * len(levels)
    if not levels or not len(levels) == len(shares) == len(durations):
        message = 'give each derated state a "derated_to" and a "derated_share", in one order.'
        problems.add(path, message)
        return []
    if component.capacity is None:
        problems.add((*path, "derated_to"), 'it needs a "capacity" to take a share of. Add one.')
    return [
        [Stage({name: level}, share, (duration and duration.to("hour")) or math.nan)]
        for level, share, duration in zip(levels, shares, durations, strict=True)
        if share
    ]


def _common_outages(
    system: System, feeders: Feeders, problems: Problems
) -> Mapping[str, list[Mode]]:
    units = {}
    for name, cause in sorted(system.study.common_outages.items()):
        path = "common_outages", name
        if name in system.components:
            problems.add(path, f'a component is also called "{name}". Rename one.')
        members = sorted(set(cause.members))
        known = [
            problems.exists((*path, "members"), "component", m, system.components) for m in members
        ]
        hours = cause.repair_time.to("hour")
        odds = cause.failure_rate.per("hour") * hours
        if not members:
            problems.add((*path, "members"), "name the components that it takes out.")
        elif all(known) and odds:
            units[name] = [_fault(members, odds / (1 + odds), hours, feeders, path, problems)]
    return units


def _check_stated(system: System, problems: Problems) -> None:
    study = system.study
    stated = {name: outage_data(row) for name, row in system.components.items()}
    untimed = [
        n for n, data in stated.items() if data and data.can_fail and data.unavailability is None
    ]
    if untimed:
        message = f'"reliability" needs to know how long an outage of {listed(untimed)} lasts.'
        problems.missing(system.paths[untimed[0]], f"{message} Give each {_REMEDY}.")
    in_common = {name for cause in study.common_outages.values() for name in cause.members}
    unstated = [
        name
        for name, row in system.components.items()
        if stated[name] is None and not (row.reliable or row.derated_to)
        if name not in system.nodes and name not in in_common
    ]
    is_derated = any(row.derated_to for row in system.components.values())
    has_other_losses = in_common or is_derated or any(row.curve for row in system.hazards.values())
    counted = [
        n for n, data in stated.items() if data and data.can_fail and system.components[n].reliable
    ]
    if counted:
        message = (
            f'"reliability" counts the failures of {listed(counted)}, though that is "reliable".'
        )
        problems.warn(system.paths[counted[0]], f"{message} Remove one or the other.")
    if all(data is None for data in stated.values()) and not has_other_losses:
        message = f"no component says how often it fails. Give some {_REMEDY}."
        if mapped := [name for name, row in system.hazards.items() if row.maps or row.site_curves]:
            message += f' For the loss from {listed(mapped)} in a mean year, use "annual_loss".'
        problems.missing(OPTIONS, message)
    elif unstated:
        problems.warn(
            system.paths[unstated[0]],
            f'the failure rate of {listed(unstated)} is not given, so "reliability" takes it as 0. '
            f'Give each {_REMEDY}, or "reliable: true".',
        )
