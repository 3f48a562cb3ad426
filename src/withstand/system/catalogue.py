"""The fragility and restoration of each type of asset, from the study's rows and from Hazus."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeAlias, TypeVar

from withstand.core.errors import InputError, listed, unknown
from withstand.core.intensities import Intensity, has_other_units, is_speed, plain_measure
from withstand.core.measures import standard_measure, standard_unit
from withstand.engines.damage import hazus, library, restoration
from withstand.engines.damage.assets import INTACT, Condition, Response
from withstand.engines.damage.fragility import Curve, Curves, PerKilometre
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema import damage as written
from withstand.system import damage_rows
from withstand.system.crossings import warn_of_crossings
from withstand.system.damage_curves import DamageCurves
from withstand.system.fragility_sources import FragilitySources
from withstand.system.model import System
from withstand.system.type_checks import check_types

STRUCK_TWICE = (
    '"{}" strikes twice at one instant, and each row has its own chance of doing damage. If they '
    "are one event, keep one row."
)
_LIKE_A_MISSPELLING = 0.85

_T = TypeVar("_T")
_Rows: TypeAlias = dict[Condition, dict[int, tuple[_T, KeyPath]]]
"""By condition, then by state."""
_Filed: TypeAlias = dict[tuple[str | None, str], _Rows[_T]]
"""By type and hazard."""


class Catalogue:
    def __init__(self, system: System, unit: str, problems: Problems) -> None:
        self._system = system
        self._problems = problems
        self._work = partial(damage_rows.work, unit)
        self._cautions: set[str] = set()
        self.sources = FragilitySources(system)
        self.damage_curves = DamageCurves(system, problems)
        self.unit = unit
        """Of time."""
        self.states = system.damage_states
        if not self.states or len({"none", *self.states}) <= len(self.states):
            problems.add(("damage_states",), 'give distinct states, and leave out "none".')
        self.is_whole = True
        """Whether each set of rows has every damage state. If not, that is a problem."""
        self._fragilities: _Filed[Curve] = {}
        self._works: dict[str, _Filed[written.Restoration]] = {"repair": {}, "reinstatement": {}}
        read_curve = partial(damage_rows.curve, system)
        for row, each in enumerate(system.fragilities):
            self._file(self._fragilities, each, ("fragilities", row), read_curve)
        read_work = partial(damage_rows.checked, unit)
        for row, work in enumerate(system.restorations):
            self._file(self._works[work.work], work, ("restorations", row), read_work)
        for filed in self._fragilities, self._works["repair"]:
            for by_condition in filed.values():
                self._check_whole(by_condition)
        check_types(system, problems)
        self._check_rates_per_km()
        self._check_crossings()
        repairs = [(row, r) for row, r in enumerate(system.restorations) if r.work == "repair"]
        free = [row for row, repair in repairs if repair.cost is None]
        if 0 < len(free) < len(repairs):
            message = f'{len(free)} of the repairs have no "cost", and add nothing to the costs.'
            problems.warn(("restorations", free[0]), message)

    def amount(self, intensity: Intensity, hazard: str) -> float:
        """In the hazard's unit. Raises `ValueError`."""
        return damage_rows.amount(self._system, intensity, hazard)

    def hazus_class(self, name: str, hazard: str) -> hazus.HazusClass | None:
        return self.sources.hazus_class(name, hazard)

    def caution(self, path: KeyPath, message: str) -> None:
        """A warning at the first place that it holds for, however many components share it."""
        if message not in self._cautions:
            self._cautions.add(message)
            self._problems.warn(path, message)

    def in_shakemap(self, name: str, hazard: str, measures: Sequence[str]) -> tuple[str, float]:
        """Which of a ShakeMap's measures a type needs, and the factor to its fragility's unit."""
        known = self.hazus_class(name, hazard)
        stated = self._system.hazards[hazard]
        wanted = known.measure if known else stated.measure
        if not wanted:
            raise ValueError(
                f'for "{name}", "{hazard}" needs a "measure" to read from the ShakeMap. Add one, '
                f'such as "{measures[0]}".'
            )
        measure = next((m for m in measures if plain_measure(m) == plain_measure(wanted)), None)
        if measure is None:
            offer = "" if known else f" It has {listed(measures)}."
            raise ValueError(
                f'for "{name}" the measure of "{hazard}" is {wanted}, which the ShakeMap lacks.'
                + offer
            )
        if known:
            return measure, 1.0
        if standard_measure(measure) == "MMI" and has_other_units(stated.unit or ""):
            raise ValueError(f'MMI is not in "{stated.unit}". Remove the "unit" of "{hazard}".')
        return measure, self.amount(Intensity(1, standard_unit(measure)), hazard)

    def measure_needed(
        self, types: Sequence[str], hazard: str, measures: Sequence[str]
    ) -> tuple[str, bool]:
        """Which of a ShakeMap's these types need, and whether in the ShakeMap's own unit."""
        needs = {
            (
                self.in_shakemap(kind, hazard, measures)[0],
                self.hazus_class(kind, hazard) is not None,
            )
            for kind in types
        }
        if len(needs) > 1:
            raise ValueError(
                f"{listed(types)} are in series, and need different measures of the ShakeMap. "
                "Make each a component of its own."
            )
        return needs.pop()

    def fragile(self, types: Sequence[str], hazard: str, measures: Sequence[str] = ()) -> list[str]:
        """Those of these types that need a fragility, since they have more than a damage curve."""
        offered = measures or [self._system.hazards[hazard].measure or ""]

        def has_fragility(name: str) -> bool:
            if known := self.hazus_class(name, hazard):
                return plain_measure(known.measure) in map(plain_measure, offered)
            return self.sources.has_rows(name, hazard)

        curves = self.damage_curves
        return [name for name in types if not curves.of_type(name, hazard) or has_fragility(name)]

    def exponent(self, types: Sequence[str], hazard: str) -> float | None:
        """That of their rate of damage per km, if they have one. Raises `InputError`."""
        exponents = set()
        for name in self.fragile(types, hazard) if len(types) > 1 else types:
            rows = self._fragilities.get((name, hazard)) or self._fragilities.get(
                (None, hazard), {}
            )
            known = self.hazus_class(name, hazard)
            curves = (
                known.curves if known else [curve for curve, _ in rows.get(INTACT, {}).values()]
            )
            first = curves[0] if curves else None
            exponents.add(first.exponent if isinstance(first, PerKilometre) else None)
        if len(exponents) > 1:
            raise InputError(
                f"{listed(types)} are in series, so all or none must have a rate per km, with one "
                '"exponent". Make each a component of its own.'
            )
        return next(iter(exponents), None)

    def power_of_mean(self, types: Sequence[str], hazard: str) -> float:
        """A line or an area takes (Σ share × intensity^p)^(1/p) from a map: ∞ is the maximum."""
        if exponent := self.exponent(types, hazard):
            return exponent
        rows: list[Any] = [*self._system.fragilities, *self._system.study.damage_curves]
        rows = [row for row in rows if row.hazard == hazard]
        with_default = any(
            (name, hazard) not in self._fragilities and self.sources.has_rows(name, hazard)
            for name in types
        )
        takes = {row.takes for row in rows if row.type in types or (with_default and not row.type)}
        if len(takes - {None}) > 1:
            raise InputError(f'the rows of {listed(types)} differ in what it "takes". Give one.')
        if takes == {"mean", None}:
            self.caution(
                ("hazards", hazard),
                f'one row of {listed(types)} "takes" the mean, so all its fragilities and damage '
                "curves do. Confirm that in each row.",
            )
        return 1.0 if "mean" in takes else math.inf

    def responses(
        self,
        types: Sequence[str],
        hazard: str,
        measures: Sequence[str] = (),
        stated: Sequence[restoration.Restoration] | None = None,
    ) -> dict[Condition, Response]:
        """For parts in series. With `measures`, a Hazus class may use any, in its own unit.

        `stated` restorations take the place of the study's rows.
        """
        parts = [self._part(name, hazard, measures) for name in types]
        if len({frozenset(part) for part in parts if len(part) > 1}) > 1:
            raise InputError(
                f"{listed(types)} are in series, so give them fragilities after the same "
                "conditions."
            )
        for filed in self._works.values():
            if rivals := [name for name in dict.fromkeys(types) if (name, hazard) in filed][1:]:
                _, path = next(iter(next(iter(filed[rivals[0], hazard].values())).values()))
                message = (
                    f"an asset of {listed(types)} in series has one restoration, that of the "
                    f"first type with rows of its own. Those of {listed(rivals)} do not count."
                )
                self._problems.warn(path, message)
        conditions = dict.fromkeys(condition for part in parts for condition in part)
        restored = {c for filed in self._works.values() for c in self._own(filed, types, hazard)}
        if strays := restored - conditions.keys():
            raise InputError(
                f'{listed(types)} has restorations after "{min(strays).hazard}" with no fragility '
                "for that condition. Add it."
            )
        return {
            c: Response(
                [part.get(c, part[INTACT]) for part in parts],
                stated or self.restorations(types, hazard, c),
            )
            for c in conditions
        }

    def restorations(
        self, types: Sequence[str], hazard: str, condition: Condition = INTACT
    ) -> list[restoration.Restoration]:
        """By state, from the slightest."""
        repairs, clearing = (self._own(filed, types, hazard) for filed in self._works.values())
        if INTACT not in repairs:
            subject = listed(types) or "what has no type"
            raise InputError(
                f'"restorations" has no repair of {subject} after "{hazard}". Add its rows.'
            )
        found = []
        for state, (repair, _) in sorted(repairs.get(condition, repairs[INTACT]).items()):
            beside = clearing.get(condition, clearing.get(INTACT, {})).get(state)
            works = self._work(repair), self._work(beside[0]) if beside else None
            is_elapsed = None if repair.basis is None else repair.basis == "elapsed"
            found.append(
                restoration.Restoration(
                    *works, repair.uncertainty or 0, repair.cost or 0, is_elapsed
                )
            )
        return found

    def _own(
        self, filed: _Filed[_T], types: Sequence[str], hazard: str
    ) -> Mapping[Condition, Mapping[int, tuple[_T, KeyPath]]]:
        return next((filed[name, hazard] for name in (*types, None) if (name, hazard) in filed), {})

    def _part(self, name: str, hazard: str, measures: Sequence[str]) -> dict[Condition, Curves]:
        if not (known := self.hazus_class(name, hazard)):
            kinds = (name, None) if name else ()
            if not any((kind, hazard) in self._fragilities for kind in kinds):
                own = self._types_with_rows(hazard)
                if any(
                    (row.type, row.hazard) == (name, hazard) for row in self._system.fragilities
                ):
                    raise InputError(f'the fragilities of "{name}" have errors. Mend those first.')
                library_note = self._library_note(hazard)
                if any(kind == name for kind, _ in self._fragilities):
                    raise InputError(
                        f'the type "{name}" has no fragility for "{hazard}". Add its rows, or '
                        'spare what it cannot harm with an "exposure" of 0 to it.' + library_note
                    )
                others = () if library_note else (*hazus.classes(), *library.PIPES)
                hint = unknown("type", name, [*own, *others])
                raise InputError(f'for "{hazard}" {hint}{library_note}')
            filed = self._fragilities.get((name, hazard)) or self._default_rows(name, hazard)
            return {c: [own[state][0] for state in sorted(own)] for c, own in filed.items()}
        offered = measures or [self._system.hazards[hazard].measure or "not stated"]
        if plain_measure(known.measure) not in map(plain_measure, offered):
            raise InputError(
                f'"{name}" needs the measure {known.measure}, and that of "{hazard}" is '
                f"{listed(offered, 'or')}.{self._library_note(hazard)}"
            )
        curves = self._of_pipe(name, known) if known.is_pipe else list(known.curves)
        if len(self.states) == len(curves) + 1 and "collaps" in self.states[-1].casefold():
            curves.append(known.collapse)
        if len(self.states) != len(curves):
            raise InputError(
                f'"{name}" has {hazus.STATES} damage states. Give "damage_states" as many.'
            )
        try:
            scale = 1.0 if measures else self.amount(Intensity(1, known.unit), hazard)
        except ValueError as error:
            raise InputError(f'"{name}": {error}') from None
        return {INTACT: [curve.scaled(scale) for curve in curves]}

    def _of_pipe(self, name: str, known: hazus.HazusClass) -> list[Curve]:
        """Hazus knows a leak and a break, which must find their places among the study's states."""
        states = [state.casefold() for state in self.states]
        if len(states) < len(known.curves):
            raise InputError(
                f'"{name}" has two damage states. Write "damage_states: [leak, break]".'
            )
        leak = next((n for n, state in enumerate(states) if "leak" in state), 0)
        named = (n for n, state in enumerate(states) if re.search("br[eo]a?k|rupt|burst", state))
        burst = max(next(named, len(states) - 1), leak + 1)
        if len(states) > len(known.curves) or burst == len(states):
            self.caution(
                ("damage_states",),
                f'for a Hazus pipe, a leak counts as "{self.states[leak]}", and a break as '
                f'"{self.states[min(burst, len(states) - 1)]}".',
            )
        any_repair, breaks = known.curves
        never = [hazus.NEVER] * (len(states) - burst - 1)
        return [*[any_repair] * (leak + 1), *[breaks] * (burst - leak), *never][: len(states)]

    def _library_note(self, hazard: str) -> str:
        row = self._system.hazards[hazard]
        is_wind = is_speed(row.unit) and not standard_measure(row.measure or "")
        return f" {library.ONLY_BUILDINGS}" if is_wind or self._system.is_flood(hazard) else ""

    def _check_rates_per_km(self) -> None:
        """One length must stand for all the curves of a type."""
        for by_condition in self._fragilities.values():
            rows = [row for by_state in by_condition.values() for row in by_state.values()]
            if len({getattr(curve, "exponent", None) for curve, _ in rows}) > 1:
                message = (
                    'give all the rows of its type a "rate_per_km" and one "exponent", or none.'
                )
                self._problems.add(rows[-1][1], message)

    def _types_with_rows(self, hazard: str) -> list[str]:
        return [kind for kind, struck in self._fragilities if kind and struck == hazard]

    def _default_rows(self, name: str, hazard: str) -> _Rows[Curve]:
        """Those with no type, which would also hide a misspelt one."""
        rows = self._fragilities[None, hazard]
        types = {
            kind.casefold(): kind for kind in (*hazus.classes(), *self._types_with_rows(hazard))
        }
        close = get_close_matches(name.casefold(), types, n=1, cutoff=_LIKE_A_MISSPELLING)
        if close and name not in hazus.classes():
            _, path = next(iter(next(iter(rows.values())).values()))
            message = (
                f'the type "{name}" takes these rows, having none of its own. Did you mean '
                f'"{types[close[0]]}"?'
            )
            self._problems.warn(path, message)
        return rows

    def _file(self, filed: _Filed[_T], row: Any, path: KeyPath, read: Callable[[Any], _T]) -> None:
        problems = self._problems
        hazards = self._system.hazards
        references = (
            ("hazard", "hazard", hazards),
            ("after", "hazard", hazards),
            ("state", "state", self.states),
            ("after_state", "state", self.states),
        )
        sound = [
            problems.exists((*path, key), kind, getattr(row, key), known)
            for key, kind, known in references
            if getattr(row, key) is not None
        ]
        if not all(sound):
            problems.doubt(path)
            return
        try:
            condition, value = self._condition(row), read(row)
        except ValueError as error:
            problems.add(path, str(error))
            problems.doubt(path)
            return
        own = filed.setdefault((row.type, row.hazard), {}).setdefault(condition, {})
        if (state := 1 + self.states.index(row.state)) in own:
            problems.add(path, f"it repeats {problems.places.describe(own[state][1])}. Remove one.")
        own[state] = value, path

    def _condition(self, row: written.AboutDamage) -> Condition:
        if bool(row.after) != (row.after_state is not None) + (row.after_intensity is not None):
            raise ValueError('"after" goes with either "after_state" or "after_intensity".')
        if row.after and row.after_intensity is not None:
            if not row.after_intensity.amount:
                raise ValueError('after an intensity of 0 the asset is intact. Remove "after".')
            return Condition(row.after, 0, round(self.amount(row.after_intensity, row.after), 12))
        if row.after:
            return Condition(row.after, 1 + self.states.index(str(row.after_state)))
        return INTACT

    def _check_whole(
        self, by_condition: Mapping[Condition, Mapping[int, tuple[object, KeyPath]]]
    ) -> None:
        for condition, own in by_condition.items():
            path = next(iter(own.values()))[1]
            siblings = {c.state for c in by_condition if c.hazard == condition.hazard}
            if lacking := [name for state, name in enumerate(self.states, 1) if state not in own]:
                self.is_whole = False
                message = f"its set of rows lacks the damage state {listed(lacking)}."
                self._problems.missing(path, f"{message} Add it, or check each row's type.")
            elif INTACT not in by_condition:
                self._problems.missing(
                    path, 'there are no rows for the intact asset. Add some without "after".'
                )
            elif condition.state and not self._runs_to_the_worst(siblings):
                self._problems.missing(
                    path, 'give rows after every worse state too, and none by "after_intensity".'
                )

    def _runs_to_the_worst(self, states: set[int]) -> bool:
        """Whether they are one damage state and all that are worse. 0 stands for an intensity."""
        return states == set(range(min(states - {0}), len(self.states) + 1))

    def _check_crossings(self) -> None:
        for by_condition in self._fragilities.values():
            for by_state in by_condition.values():
                warn_of_crossings([by_state[state] for state in sorted(by_state)], self._problems)


class LenientCatalogue(Catalogue):
    """For an analysis that may do without restorations, and so says itself when it lacks them."""

    def restorations(
        self, types: Sequence[str], hazard: str, condition: Condition = INTACT
    ) -> list[restoration.Restoration]:
        try:
            return super().restorations(types, hazard, condition)
        except InputError:
            return []
