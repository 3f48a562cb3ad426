"""When a scenario's events occur, and which of their keys an analysis can follow."""

from collections.abc import Collection, Iterator
from operator import itemgetter

from withstand.core.errors import listed
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema.scenarios import Event, Scenario
from withstand.system.assets import stated_restorations
from withstand.system.model import System

ALWAYS = "hazard", "id", "label", "source", "start", "gap"
DAMAGE = (
    "intensity",
    "return_period",
    "intensities",
    "map",
    "shakemap",
    "accelerations",
    "scale",
    "scatter",
    "event_scatter",
    "correlation_range",
    "failures",
    "damage",
)
"""The keys that `EventReader` follows."""
FOR_RATES = "end", "strength", "sets_back"
"""These concern only components with a `failure` rate."""
_DIRECT = itemgetter("failure", "functionality", "restoration")


def events_of(name: str, scenario: Scenario) -> Iterator[tuple[KeyPath, Event]]:
    for number, event in enumerate(scenario.events):
        yield ("scenarios", name, "events", number), event


def check_followed(
    name: str,
    scenario: Scenario,
    analysis: str,
    keys: Collection[str],
    problems: Problems,
    other_remedy: str = "",
) -> None:
    """A key that the analysis passed over would leave it answering another question.

    `keys` are those of an event, and `observations` and `interventions`, that it follows.
    """
    rows = [*events_of(name, scenario), (("scenarios", name), scenario)]
    for path, row in rows:
        passed_over = [
            key
            for key, field in type(row).model_fields.items()
            if key not in (*ALWAYS, "events", *keys) and getattr(row, key) != field.default
        ]
        if passed_over:
            problems.add(
                (*path, passed_over[0]),
                f'"{analysis}" cannot follow {listed(passed_over)}. Remove that, or leave "{name}" '
                f'out of this analysis by listing the others: "{analysis}: {{scenarios: […]}}".'
                + other_remedy,
            )


def start_times(name: str, scenario: Scenario, unit: str, problems: Problems) -> list[float]:
    times: list[float] = []
    for path, event in events_of(name, scenario):
        if event.start is not None and event.gap is not None:
            problems.add((*path, "gap"), '"start" and "gap" both say when it occurs. Remove one.')
        if event.gap is not None:
            times.append((times[-1] if times else 0.0) + event.gap.to(unit))
        else:
            times.append(event.start.to(unit) if event.start else 0.0)
    return times


def warn_of_direct_rates(system: System, analysis: str, problems: Problems) -> None:
    """For an analysis that knows no cycle of states, and follows one `restoration` rate at most."""
    unread: dict[str, list[str]] = {}
    sectors = {name for name, row in system.sectors.items() if any(_DIRECT(row.__dict__))}
    for name in system.paths:
        row = system.components[name]
        if row.sector not in sectors and not any(_DIRECT(row.__dict__)):
            continue
        keys = ["failure"]
        if not stated_restorations(system, name, "hour"):
            keys += ["functionality", "restoration"]
        for key in (key for key in keys if system.inherited(name, key)):
            unread.setdefault(name, []).append(key)
    if unread:
        keys = list(dict.fromkeys(key for own in unread.values() for key in own))
        problems.warn(
            system.paths[next(iter(unread))],
            f'"{analysis}" does not read the {listed(keys)} of {listed(unread)}, so it can '
            'disagree with "resilience". It takes those facts from "fragilities" and '
            '"restorations".',
        )
