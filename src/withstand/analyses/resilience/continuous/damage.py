"""What each event does to each component: a jump to a damage state, or a rate of failure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from withstand.core.arrays import Floats
from withstand.core.errors import listed
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema.fields import EVERY_OTHER
from withstand.study.schema.scenarios import Event, Scenario
from withstand.system.catalogue import Catalogue, LenientCatalogue
from withstand.system.event_keys import DAMAGE, events_of, start_times
from withstand.system.events import EventReader
from withstand.system.fragility_sources import FragilitySources
from withstand.system.model import System

UNCORRELATED = (
    '"resilience" keeps each component\'s chance of damage, but not the correlation between them, '
    'so a sector\'s loss can be off. "recovery" does.'
)


class Damage(NamedTuple):
    chances: Floats
    """By state, from none to the worst."""
    has_conditions: bool
    """Whether it has fragilities `after` earlier damage."""


@dataclass(frozen=True)
class Impact:
    """One event, with times in the study's unit."""

    path: KeyPath
    event: Event
    start: float
    end: float
    """Until then it acts on rates. At its start, if it does not."""
    strengths: Mapping[str, float] = field(default_factory=dict)
    """For the components that it harms at their `failure` rate."""
    damage: Mapping[str, Damage] = field(default_factory=dict)
    """For those that it may damage at its start."""


class ImpactReader:
    def __init__(
        self, whole: System, covered: System, unit: str, horizon: float, problems: Problems
    ) -> None:
        self._whole = whole
        self._names = list(covered.components)
        self._unit = unit
        self._horizon = horizon
        self._problems = problems

    @cached_property
    def catalogue(self) -> Catalogue:
        return LenientCatalogue(self._whole, self._unit, self._problems)

    def read(self, name: str, scenario: Scenario) -> list[Impact]:
        starts = start_times(name, scenario, self._unit, self._problems)
        return [
            self._impact(event, start, path, bool(scenario.interventions))
            for (path, event), start in zip(events_of(name, scenario), starts, strict=True)
        ]

    def _impact(self, event: Event, start: float, path: KeyPath, may_be_idle: bool) -> Impact:
        system = self._whole
        problems = self._problems
        if event.sets_back is False:
            problems.add(
                (*path, "sets_back"),
                "in the continuous chain a hazard strikes in every state. Remove this, or set "
                '"chain: published".',
            )
        states_damage = any(getattr(event, k) != Event.model_fields[k].default for k in DAMAGE)
        vulnerable = [
            name
            for name in self._names
            if event.hazard in (system.components[name].vulnerability or ())
        ]
        is_timed = event.end is not None or system.hazards[event.hazard].duration is not None
        acts_on_rates = is_timed or not (states_damage or vulnerable)
        strengths = dict(self._strengths(event, path))
        if event.strength is None:
            strengths = {n: s for n, s in strengths.items() if not self._is_stated(n, event)}
        if not acts_on_rates and (rated := [n for n in strengths if self.can_fail(n)]):
            problems.warn(
                path,
                f'"{event.hazard}" has no duration, so it does not act on the "failure" rate of '
                f'{listed(rated)}. Give the event an "end", or the hazard a "duration".',
            )
        if not acts_on_rates:
            strengths = {}
        if event.strength is not None and not any(
            system.inherited(name, "failure") for name in self._names
        ):
            message = 'it is a factor on "failure" rates, and there are none. Use "scale".'
            problems.add((*path, "strength"), message)

        # A fragility gives way to a rate. Stated damage adds to one only if it has a strength.
        is_direct = event.failures is not None or event.damage is not None
        exposed = [name for name in self._names if is_direct or name not in strengths]
        damage: dict[str, Damage] = {}
        if states_damage or set(vulnerable) & set(exposed):
            damage = self._damage(event, start, path, exposed, bool(strengths))
        if not states_damage and not may_be_idle:
            self._check_harms(event, path, exposed, bool(strengths or vulnerable))
        is_lasting = any(map(self.can_fail, strengths))
        end = self._end(event, start, path) if is_lasting else start
        if start >= self._horizon:
            return Impact(path, event, start, start)
        return Impact(path, event, start, end, strengths, damage)

    def can_fail(self, name: str) -> bool:
        rates = (self._whole.inherited(name, key) for key in ("failure", "failure_if_low"))
        return any(rate and rate.events for rate in rates)

    def _is_stated(self, name: str, event: Event) -> bool:
        """Whether the event itself says what it does to a component, in place of its rate."""
        if event.damage is not None:
            return True
        keys = name, *self._whole.components[name].type, EVERY_OTHER
        return any(key in (event.failures or ()) for key in keys)

    def _strengths(self, event: Event, path: KeyPath) -> Iterator[tuple[str, float]]:
        system = self._whole
        given = {EVERY_OTHER: 1.0} if event.strength is None else event.strength
        lacking = []
        for name in (name for name in self._names if system.inherited(name, "failure")):
            keys = name, system.components[name].sector or "", EVERY_OTHER
            strength = next((given[key] for key in keys if key in given), None)
            if strength is None:
                lacking.append(name)
            elif factor := strength * system.exposure(name, event.hazard):
                yield name, factor
        if lacking:
            self._problems.missing(
                (*path, "strength"),
                f'it says nothing of {listed(lacking)}. Name them, or add "{EVERY_OTHER}: 0" to '
                "spare the rest.",
            )

    def _end(self, event: Event, start: float, path: KeyPath) -> float:
        duration = self._whole.hazards[event.hazard].duration
        if event.end is not None:
            end = event.end.to(self._unit)
            path = (*path, "end")
        elif duration is not None:
            end = start + duration.to(self._unit)
            path = "hazards", event.hazard, "duration"
        else:
            self._problems.warn(
                path,
                f'"{event.hazard}" has no end, so it acts until the horizon. Give the event an '
                '"end", or the hazard a "duration".',
            )
            return self._horizon
        if end <= start:
            self._problems.add(path, "the event must end after it starts. Lengthen it.")
        return min(end, self._horizon)

    def _damage(
        self, event: Event, start: float, path: KeyPath, names: list[str], has_rates: bool
    ) -> dict[str, Damage]:
        system = self._whole
        has_intensity = bool(
            event.intensity or event.return_period or event.intensities or event.map
        )
        if has_rates and has_intensity and not any(system.components[n].type for n in names):
            self._problems.warn(
                path,
                'its intensity has no effect, since a "failure" rate takes precedence over a '
                'fragility. Remove the rates, or give the event a "strength".',
            )
            return {}
        numbers = {name: number for number, name in enumerate(names)}
        reader = EventReader(system, numbers, self.catalogue, self._problems)
        read = reader.read(event, start, path)
        if read and read.hydrographs:
            self._problems.warn(
                (*path, "map"),
                '"resilience" does the damage of the peak at the start of the event, and lets '
                'repairs begin at once. "recovery" and "multihazard" follow the water.',
            )
        if read and read.correlation and not event.correlation_range:
            self._problems.warn((*path, "map"), UNCORRELATED)
        damage = {}
        for group in read.groups if read else ():
            assert read is not None
            has_conditions = len(group.asset.responses[event.hazard]) > 1
            for row, chances in zip(group.rows, read.damage_chances(group), strict=True):
                if chances[1:].any():
                    damage[read.names[row]] = Damage(chances / chances.sum(), has_conditions)
        return damage

    def _check_harms(self, event: Event, path: KeyPath, names: list[str], harms: bool) -> None:
        """Of an event with no intensity."""
        system = self._whole
        sources = FragilitySources(system)
        fragile = [
            name
            for name in names
            if any(sources.has_rows(kind, event.hazard) for kind in system.components[name].type)
            and system.exposure(name, event.hazard)
            and event.hazard not in (system.components[name].vulnerability or ())
            and not system.inherited(name, "failure")
        ]
        has_rates = any(system.inherited(name, "failure") for name in self._names)
        if fragile:
            message = f'the fragility of {listed(fragile)} needs an "intensity" here. Add one.'
            self._problems.missing(path, message)
        elif not harms and not has_rates:
            self._problems.missing(
                path,
                f'nothing says what "{event.hazard}" does. Give it an "intensity", "failures" or '
                '"damage", or give components a "failure" rate.',
            )
