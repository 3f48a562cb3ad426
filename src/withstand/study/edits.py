"""A study with some values replaced, scaled or added to. The rest is shared, not copied."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from withstand.core import intensities, units
from withstand.core.errors import InputError, Problem, listed, unknown
from withstand.formats.yaml import KeyPath
from withstand.study.format2.stated_units import check_changed_units, stated_duration
from withstand.study.maps import with_maps_read
from withstand.study.paths import children, dotted, value_at
from withstand.study.places import Problems
from withstand.study.schema.fields import Record
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.study import Study
from withstand.study.validation import validate

Edit: TypeAlias = tuple[KeyPath, Any]
"""The place of a value, and what replaces it. None removes it."""


class Replacements:
    """A study's data while values in it are replaced. Only what leads to them is copied."""

    def __init__(self, study: Study | Mapping[str, Any]) -> None:
        self._copies: dict[int, Any] = {}
        self.data: dict[str, Any] = self._changeable(study)

    def replace(self, written: str | KeyPath, value: Any, missing_ok: bool = False) -> KeyPath:
        """None removes a value or a row. Keys on the way are made. Returns the path as keys.

        >>> changed = Replacements({"rows": [{"a": 1}, {"a": 2}]})
        >>> changed.replace("rows.1.b.c", 3), changed.replace(("rows", 0), None)
        (('rows', 1, 'b', 'c'), ('rows', 0))
        >>> changed.data
        {'rows': [{'a': 2, 'b': {'c': 3}}]}
        """
        parts = written.split(".") if isinstance(written, str) else written
        holder: Any = self.data
        path: list[str | int] = []
        for depth, part in enumerate(parts, start=1):
            key = _key_in(holder, part, written)
            path.append(key)
            if depth < len(parts):
                inner = holder[key] if isinstance(holder, list) else holder.get(key)
                holder[key] = self._changeable(inner)
                holder = holder[key]
            elif value is not None:
                holder[key] = value
            elif isinstance(holder, list) or key in holder:
                del holder[key]
            elif not missing_ok:
                raise InputError(Problem(unknown("key", key, holder), str(written)))
        return tuple(path)

    def _changeable(self, value: Any) -> Any:
        """A shallow copy of a record, a table or a list, made once."""
        if id(value) in self._copies:
            return value
        copy: Any
        if isinstance(value, Record):
            copy = {key: getattr(value, key) for key in value.model_fields_set}
        elif isinstance(value, list | tuple):
            copy = list(value)
        elif value is None or isinstance(value, Mapping):
            copy = dict(value or {})
        else:
            return value
        self._copies[id(copy)] = copy
        return copy


def _key_in(holder: Any, part: str | int, written: str | KeyPath) -> Any:
    if isinstance(holder, dict):
        return part
    count = len(holder) if isinstance(holder, list) else 0
    if str(part).isdecimal() and int(part) < count:
        return int(part)
    raise InputError(Problem(unknown("part", part, map(str, range(count))), str(written)))


def edited(study: Study, edits: Iterable[Edit]) -> Study:
    """Checked against the schema, and for units. The analysis that runs it checks the rest."""
    if not (edits := list(edits)):
        return study
    replacements = Replacements(study)
    for path, value in edits:
        if value is None and isinstance(path[-1], int):  # it would renumber the rows of other edits
            raise InputError(f'"{dotted(path)}" is a row. Set the whole table without it.')
        replacements.replace(path, value, missing_ok=True)
    problems = Problems(study._places)
    changed = problems.sound(validate(type(study), replacements.data, problems, lift_spreads=False))
    changed._places = study._places
    unchecked = (path for path, value in edits if not _is_records(value))
    check_changed_units(changed, unchecked, problems)
    if isinstance(changed, Format2Study) and not problems.errors:
        changed = with_maps_read(changed, problems)
    problems.raise_errors()
    return changed


def _is_records(value: Any) -> bool:
    """Rows that come from a study were checked with it."""
    return all(isinstance(row, Record) for row in (value if isinstance(value, list) else [value]))


def setting(study: Study, paths: Iterable[KeyPath], value: Any) -> list[Edit]:
    return [(path, value) for path in paths]


def scaling(study: Study, paths: Sequence[KeyPath], factor: float) -> list[Edit]:
    def scaled(value: Any) -> Any:
        if isinstance(value, units.Rate):
            return units.Rate(factor * value.per(value.span.unit or "hour"), _once(value.span))
        if isinstance(value, units.Duration | intensities.Intensity):
            return replace(value, amount=factor * value.amount)
        return factor * value

    return _each_number(study, paths, scaled)


def adding(study: Study, paths: Sequence[KeyPath], more: Any) -> list[Edit]:
    if isinstance(more, list | Mapping):
        return [(path, _joined(value_at(study, path), more)) for path in paths]

    def added(value: Any) -> Any:
        try:
            if isinstance(value, units.Duration) and study.time:
                unit = study.time.unit
                total = value.to(unit) + stated_duration(study, more).to(unit)
                return units.Duration(total, unit)
            if isinstance(value, intensities.Intensity):
                amount = intensities.parse_intensity(more)
                if amount.unit == value.unit:
                    return replace(value, amount=value.amount + amount.amount)
                raise ValueError(f'give what is added to "{value}" in the same unit.')
            if isinstance(value, int | float):
                return value + units.parse_number(more)
        except ValueError as error:
            raise InputError(str(error)) from None
        raise InputError(f'nothing can be added to "{value}". Use "set" or "scale".')

    return _each_number(study, paths, added)


def _once(span: units.Duration) -> units.Duration:
    return units.Duration(1, span.unit)


def _joined(table: Any, rows: Any) -> Any:
    if isinstance(table, tuple):
        return [*table, *(rows if isinstance(rows, list) else [rows])]
    if not isinstance(rows, Mapping) or not isinstance(table or {}, Mapping):
        raise InputError("give rows for a table, by id if it has ids, or an amount for a number.")
    if taken := [name for name in rows if name in (table or ())]:
        raise InputError(f'there is already {listed(taken)}. Use another id, or "set".')
    return {**(table or {}), **rows}


def _each_number(
    study: Study, paths: Sequence[KeyPath], change: Callable[[Any], Any]
) -> list[Edit]:
    found = [each for path in paths for each in numbers_at(path, value_at(study, path))]
    if not found:
        raise InputError(
            f'"{dotted(paths[0])}" has no number to change. Name one that is written, such as '
            "the sector's for a component that takes it from there."
        )
    return [(path, change(value)) for path, value in found]


def numbers_at(path: KeyPath, value: Any) -> Iterator[Edit]:
    kinds = int, float, units.Rate, units.Duration, intensities.Intensity
    if isinstance(value, kinds) and not isinstance(value, bool):
        yield path, value
    elif not isinstance(value, Record):  # a whole row would mix unlike things
        for key, inner in children(value).items():
            yield from numbers_at((*path, key), inner)
