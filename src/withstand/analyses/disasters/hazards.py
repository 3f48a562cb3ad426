"""A hazard that says how often it occurs, as the components that it strikes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from withstand.core.errors import InputError
from withstand.core.intensities import Intensity
from withstand.engines.damage.events import HazardEvent
from withstand.study.places import Problems
from withstand.study.schema.scenarios import Event
from withstand.system.catalogue import Catalogue
from withstand.system.events import EventReader
from withstand.system.model import System
from withstand.system.site_curves import LocalHazard, frequency_key, local_hazard

NOTHING_STRUCK = 'no component has a "type" with fragilities, or a "vulnerability" to it.'


class RecurringHazard(NamedTuple):
    events: Sequence[HazardEvent]
    """One for the components with a fragility, and one for those with a `vulnerability`."""
    local: LocalHazard
    """With a curve for each component of the event that has intensities."""


def read_hazard(
    system: System,
    hazard: str,
    numbers: Mapping[str, int],
    catalogue: Catalogue,
    problems: Problems,
) -> RecurringHazard | None:
    """A `vulnerability` takes precedence over a fragility, as in `risk`."""
    path = "hazards", hazard
    vulnerable = {}
    fragile = {}
    for name, number in numbers.items():
        row = system.components[name]
        if row.vulnerability and hazard in row.vulnerability:
            vulnerable[name] = number
        elif row.type:
            fragile[name] = number
    if not vulnerable and not fragile:
        problems.add(path, NOTHING_STRUCK)
        return None
    events = []
    for written, struck in (
        (Event.model_construct(hazard=hazard, intensity=(Intensity(1),)), fragile),
        (Event.model_construct(hazard=hazard, failures={}), vulnerable),
    ):
        event = struck and EventReader(system, struck, catalogue, problems).read(written, 0.0, path)
        if event and event.names:
            events.append(event)
    names = events[0].names if events and events[0].has_intensities else []
    try:
        local = local_hazard(system, catalogue, hazard, names)
    except (InputError, ValueError) as error:
        problems.add((*path, str(frequency_key(system.hazards[hazard]))), str(error))
        return None
    if names:  # so that components which are struck differently are not taken for equals
        events[0] = replace(events[0], medians=local.curves.intensities[:, -1].clip(0))
    return RecurringHazard(events, local)
