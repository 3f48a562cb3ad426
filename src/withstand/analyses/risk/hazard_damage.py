"""How often each hazard strikes, what it damages at each intensity, and for how long."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from withstand.analyses.curve_ends import curve_note, curve_warnings
from withstand.analyses.risk.severities import EventClasses
from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem, listed
from withstand.core.intensities import plain_measure
from withstand.engines.damage import restoration
from withstand.engines.damage.assets import INTACT
from withstand.engines.damage.occurrence import HazardCurve
from withstand.engines.damage.restoration import Restoration
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema.components import Component
from withstand.system.assets import asset_of, exposed_chances, likeness
from withstand.system.catalogue import Catalogue, LenientCatalogue
from withstand.system.events import EventReader
from withstand.system.hazard_curves import read_curves
from withstand.system.model import System
from withstand.system.site_curves import frequency_key, local_hazard
from withstand.system.sitings import siting_of

_INTENSITIES = 160
_FEWEST_PER_SEGMENT = 8
_EVENT_SCORES = 31
_AGES = 80
_NO_WAIT = '"risk" leaves out the wait for the water to go, which understates the outages.'


class Response(NamedTuple):
    """Of components that are alike."""

    names: Sequence[str]
    chances: Floats
    """By class of event, and by damage state that counts as an outage."""
    restorations: Sequence[Restoration] | None
    """Of those states, in years. None if they are not known."""


@dataclass(frozen=True)
class HazardDamage:
    probability: float
    """Of at least one event in a year."""
    shares: Floats
    """Of each class of event."""
    responses: Sequence[Response]
    curve_rate: float | None = None
    notes: Sequence[str] = field(default_factory=list)

    @property
    def rate(self) -> float:
        """Events a year, as a Poisson process."""
        if self.curve_rate:
            return self.curve_rate
        return -math.log1p(-self.probability) if self.probability < 1 else math.inf

    @property
    def harmed(self) -> list[Response]:
        return [r for r in self.responses if self.probability and r.chances.any()]

    @property
    def untimed(self) -> list[str]:
        """The components that it damages for a time that is not known."""
        return [name for r in self.harmed if r.restorations is None for name in r.names]

    def events(self, count: float) -> EventClasses:
        """The outages just after an event, for so many events on average."""
        chances = [response.chances.sum(axis=1) for response in self.responses]
        table = np.reshape(chances, (-1, len(self.shares)))
        return EventClasses(count * self.shares, table, _rows(self.responses))

    def unrepaired(self) -> EventClasses:
        """The outages at a random moment, from past events by intensity and by age.

        An event of age t has left a component out with the chance Σ_state P(state) × S_state(t),
        where S is the share of repairs that take longer than t.
        """
        responses = self.harmed
        ends = [repair.end for r in responses for repair in r.restorations or () if repair.end]
        ends = sorted(set(ends)) or [1.0]
        ages = np.union1d([0, *ends[:_AGES]], np.geomspace(ends[0] / 1000, ends[-1], _AGES))
        chances = []
        for response in responses:
            assert response.restorations is not None
            still_out = [_still_out(repair, ages) for repair in response.restorations]
            chances.append((response.chances @ still_out).ravel())
        counts = np.outer(self.rate * self.shares, np.diff(ages)).ravel()
        return EventClasses(counts, np.array(chances), _rows(responses))


def _rows(responses: Sequence[Response]) -> dict[str, int]:
    return {name: row for row, response in enumerate(responses) for name in response.names}


def _still_out(repair: Restoration, ages: Floats) -> Floats:
    """The mean of S between each two ages."""
    lost = np.diff(repair.downtime(ages)) / np.diff(ages) - repair.permanent
    drop = 1 - repair.residual - repair.permanent
    return (lost / drop).clip(0, 1) if drop > 0 else 0 * lost


class DamageReader:
    def __init__(
        self,
        system: System,
        components: Mapping[str, Component],
        reads_fragilities: bool,
        problems: Problems,
    ) -> None:
        self._system = system
        self._components = components
        self._problems = problems
        self.approximations: list[Problem] = []
        """Warnings about the method, which are for a run and not for a check of the study."""
        self._catalogue: Catalogue | None = None
        self._curves: dict[str, HazardCurve] = {}
        if reads_fragilities:
            self._catalogue = LenientCatalogue(system, "year", problems)
            self._curves = read_curves(system, "year", self._catalogue, problems)

    def read(self) -> dict[str, HazardDamage]:
        """Of the hazards that say how often they occur."""
        damage: dict[str, HazardDamage] = {}
        if self._catalogue and not self._catalogue.is_whole:
            return damage
        for hazard in self._system.hazards:
            try:
                if read := self._damage(hazard):
                    damage[hazard] = read
            except (InputError, ValueError) as error:
                self._problems.add(("hazards", hazard), str(error))
        return damage

    def _approximates(self, path: KeyPath, message: str) -> None:
        self.approximations.append(self._problems.problem(path, message))

    def _damage(self, hazard: str) -> HazardDamage | None:
        stated = {
            name: row.vulnerability[hazard]
            for name, row in self._components.items()
            if hazard in (row.vulnerability or {}) and row.vulnerability
        }
        fragile = self._fragile(hazard, stated)
        stated = exposed_chances(self._system, hazard, stated, self._problems)
        probability = self._system.hazards[hazard].probability
        is_mapped = frequency_key(self._system.hazards[hazard]) in ("maps", "site_curves")
        if hazard in self._curves and (fragile or probability is None):
            damage = self._over_curve(hazard, fragile)
        elif is_mapped and self._catalogue and (fragile or probability is None):
            damage = self._over_maps(hazard, fragile)
        elif probability is None:
            if stated or fragile:
                self._lacks_frequency(hazard, bool(fragile))
            return None
        elif fragile:
            damage = self._in_scenario(hazard, probability, fragile)
        else:
            damage = HazardDamage(probability, np.ones(1), [])
        responses = list(damage.responses)
        for name, chance in stated.items():
            chances = np.full((len(damage.shares), 1), chance)
            responses.append(Response([name], chances, self._worst_restoration(name, hazard)))
        return replace(damage, responses=responses)

    def _lacks_frequency(self, hazard: str, is_for_fragilities: bool) -> None:
        message = 'the analysis "risk" needs its "probability". Add it.'
        if is_for_fragilities:
            message = (
                'the analysis "risk" needs to know how often it occurs. Add its "curve" or its '
                '"probability", or leave its damage out with "fragilities: false" under "risk".'
            )
        if self._catalogue is None or self._system.hazards[hazard].curve is None:
            self._problems.missing(("hazards", hazard), message)

    def _fragile(self, hazard: str, stated: Mapping[str, float]) -> list[str]:
        """The components that take their vulnerability from a fragility."""
        if not (catalogue := self._catalogue):
            return []
        measure = plain_measure(self._system.hazards[hazard].measure or "")

        def has_fragility(kind: str) -> bool:
            if known := catalogue.hazus_class(kind, hazard):
                return plain_measure(known.measure) == measure
            return catalogue.sources.has_rows(kind, hazard)

        typed = {
            name: row.type
            for name, row in self._components.items()
            if row.type and name not in stated and self._system.exposure(name, hazard)
        }
        fragile = {name: None for name, types in typed.items() if any(map(has_fragility, types))}
        if spared := [name for name in typed if name not in fragile]:
            self._problems.warn(
                ("hazards", hazard),
                f'"risk" takes it to spare {listed(spared)}, for want of a fragility in its '
                'measure. Add one, or a "vulnerability", or say so with an "exposure" of 0 to it.',
            )
        return list(fragile)

    def _over_curve(self, hazard: str, fragile: Sequence[str]) -> HazardDamage:
        assert self._catalogue
        curve = self._curves[hazard]
        periods, rates = _event_classes(curve.periods)
        intensities = curve.intensity(periods)
        siting = siting_of(self._system, self._catalogue, fragile, hazard)
        sitings = np.column_stack([np.resize(values, len(fragile)) for values in siting]).tolist()
        alike: dict[Hashable, list[str]] = {}
        for name, sited in zip(fragile, sitings, strict=True):
            alike.setdefault((likeness(self._system, name, hazard), *sited), []).append(name)
        responses = []
        for names in alike.values():
            asset = asset_of(self._system, self._catalogue, names[0], [hazard])
            chances = asset.damage(hazard, INTACT, intensities, np.zeros(len(intensities)))
            responses.append(Response(names, chances, asset.responses[hazard][INTACT].restorations))
        return self._recurring(hazard, curve.periods[0], rates, responses)

    def _over_maps(self, hazard: str, fragile: Sequence[str]) -> HazardDamage:
        assert self._catalogue
        local = local_hazard(self._system, self._catalogue, hazard, fragile)
        if local.waits:
            self._approximates(("hazards", hazard, "maps"), _NO_WAIT)
        periods, rates = _event_classes(local.periods)
        responses = []
        for name, intensities in zip(fragile, local.curves.at(periods), strict=True):
            asset = asset_of(self._system, self._catalogue, name, [hazard])
            chances = asset.damage(hazard, INTACT, intensities, np.zeros(1))
            responses.append(
                Response([name], chances, asset.responses[hazard][INTACT].restorations)
            )
        return self._recurring(hazard, local.periods[0], rates, responses)

    def _recurring(
        self, hazard: str, first_period: float, rates: Floats, responses: Sequence[Response]
    ) -> HazardDamage:
        responses, notes = self._outages(hazard, responses)
        self._warn_of_curve(hazard, responses)
        rate = 1 / first_period
        note = curve_note(self._system, hazard, first_period)
        return HazardDamage(-math.expm1(-rate), rates / rate, responses, rate, [note, *notes])

    def _warn_of_curve(self, hazard: str, responses: Sequence[Response]) -> None:
        at_first_point = [(r.names, float(r.chances[0].sum())) for r in responses]
        self.approximations += curve_warnings(
            self._system, hazard, "risk", at_first_point, self._problems
        )

    def _in_scenario(self, hazard: str, probability: float, fragile: Sequence[str]) -> HazardDamage:
        assert self._catalogue
        scenarios = [
            name
            for name, row in self._system.scenarios.items()
            if [event.hazard for event in row.events] == [hazard]
        ]
        if len(scenarios) != 1:
            found = f"{listed(scenarios)} each have that" if scenarios else "there is none"
            raise InputError(
                f'"risk" needs its intensities for the fragilities of {listed(fragile)}. Give it a '
                f'"curve", or just one scenario with this event alone: {found}.'
            )
        path = "scenarios", scenarios[0], "events", 0
        written = self._system.scenarios[scenarios[0]].events[0]
        numbers = {name: number for number, name in enumerate(fragile)}
        reader = EventReader(self._system, numbers, self._catalogue, self._problems)
        event = reader.read(written, 0.0, path)
        if event is None:
            return HazardDamage(probability, np.ones(1), [])
        if not event.has_intensities:
            raise InputError(
                f'"risk" needs its intensities, and "{scenarios[0]}" has none. Add them or a '
                f'"curve", or give {listed(fragile)} a "vulnerability" to it.'
            )
        if event.hydrographs:
            self._approximates((*path, "map"), _NO_WAIT)
        if event.correlation:
            message = '"risk" takes the scatter to be independent, which understates joint damage.'
            self._approximates((*path, "correlation_range"), message)
        count = _EVENT_SCORES if event.event_scatter else 1
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
        classes = [
            replace(event, medians=event.medians * factor, event_scatter=0.0)
            for factor in np.exp(event.event_scatter * scores)
        ]
        responses = []
        for group in event.groups:
            chances = np.stack([scaled.damage_chances(group) for scaled in classes], axis=1)
            repairs = group.asset.responses[hazard][INTACT].restorations
            for row, by_class in zip(group.rows, chances, strict=True):
                responses.append(Response([event.names[row]], by_class, repairs))
        responses, notes = self._outages(hazard, responses)
        note = f"Whenever “{hazard}” occurs, it has the intensities of “{scenarios[0]}”."
        return HazardDamage(probability, weights / weights.sum(), responses, None, [note, *notes])

    def _outages(
        self, hazard: str, responses: Sequence[Response]
    ) -> tuple[list[Response], list[str]]:
        """From the chances of all states to those of an outage, and the sentence that says so."""
        states = self._system.damage_states
        outages = []
        counted: set[int] = set()
        overstated: list[str] = []
        for names, chances, repairs in responses:
            residuals = [repair.residual for repair in repairs or ()] or [0.0] * len(states)
            kept = [state for state, residual in enumerate(residuals) if residual < 1]
            counted.update(kept)
            if any(residuals[state] for state in kept) or (not repairs and len(states) > 1):
                overstated += names
            kept_repairs = [repairs[state] for state in kept] if repairs else None
            outages.append(Response(names, chances[:, 1:][:, kept], kept_repairs))
        if overstated:
            self._approximates(
                ("hazards", hazard),
                f'"risk" counts {listed(overstated)} as wholly out in damage states that may leave '
                "some function, which overstates the risk. A state whose restoration has "
                '"residual: 1" counts as working.',
            )
        if not counted:
            return outages, []
        note = (
            f"The chance that “{hazard}” damages {listed(_rows(outages))} is derived from "
            "fragilities. A damage state counts as an outage unless it leaves full function: "
            f"{listed(states[state] for state in sorted(counted))}."
        )
        return outages, [note]

    def _worst_restoration(self, name: str, hazard: str) -> list[Restoration] | None:
        """A `vulnerability` is the chance of the worst damage, as in a scenario."""
        if not self._catalogue:
            return None
        return self._catalogue.restorations(self._components[name].type, hazard)[-1:] or None


def with_repair_times(
    damage: HazardDamage, components: Mapping[str, Component]
) -> tuple[HazardDamage, list[str]]:
    """Where restorations lack, a component's `repair_time` stands in. Also for which it does."""
    responses = []
    borrowing = []
    repairs: dict[float, Restoration] = {}
    for response in damage.responses:
        if response.restorations is not None or not response.chances.any():
            responses.append(response)
            continue
        for name in response.names:
            stand_ins = None
            if (time := components[name].repair_time) is not None:
                mean = time.to("year")
                if mean not in repairs:
                    repairs[mean] = Restoration(restoration.Work(restoration.exponential(mean)))
                stand_ins = [repairs[mean]] * response.chances.shape[1]
                borrowing.append(name)
            responses.append(Response([name], response.chances, stand_ins))
    return replace(damage, responses=responses), borrowing


def _event_classes(points: Sequence[float]) -> tuple[Floats, Floats]:
    """Return periods and their rates a year, by Gauss–Legendre quadrature in u = ln(return period).

    Events beyond u have the rate exp(−u), so ∫ f dν = ∫ f(u) exp(−u) du + f(last) exp(−u_last).
    """
    ends = np.log(points)
    count = max(_INTENSITIES // len(ends), _FEWEST_PER_SEGMENT)
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half_widths = np.diff(ends)[:, None] / 2
    periods = np.exp(ends[:-1, None] + half_widths * (nodes + 1))
    rates = np.append(half_widths * weights / periods, 1 / points[-1])
    return np.append(periods, points[-1]), rates
