"""The units of a mapped table, which the file and the study may both state."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from withstand.core import units
from withstand.core.intensities import has_other_units
from withstand.formats.cells import ShownWithUnit
from withstand.formats.tables import Table, plain_heading
from withstand.formats.yaml import KeyPath
from withstand.study.column_units import (
    are_same,
    is_unit_of,
    is_unit_of_coordinates,
    split_heading,
    suffix_for,
)
from withstand.study.places import Problems
from withstand.study.templates import Template
from withstand.study.unit_rows import warn_of_unknown_unit

UNITS = "units"
_FLOW_WORD = re.compile(
    r"(?<![a-z])([kmg](w|va)|gpm|mgd|mld|lps|cfs|(m3|m³|l)/(s|h|d|min|day))(?![a-z/])",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"[:/]|\bper\b", re.IGNORECASE)


@dataclass(frozen=True)
class MappedUnits:
    table: Table
    templates: Mapping[str, Template]
    kind_of: Callable[[str], str]
    assumed_unit: str | None
    """The one that the study's format gives to a bare time, if any."""
    path: KeyPath
    problems: Problems
    has_crs: bool = False
    """Whether `x` and `y` are in a coordinate system, and not only for a diagram."""

    def stated(self, given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, str]:
        """By key. `given` is the mapping's own `units`."""
        in_file = {key: self._in_file(key) for key in self.templates}
        stated = {key: self._settled(key, unit) for key, unit in in_file.items()}
        for key, written in given.items():
            place = (*self.path, UNITS, key)
            if not self.problems.exists(place, "mapped key", key, [*self.templates, *values]):
                continue
            try:
                stated[key] = self._given(key, written, in_file.get(key, ""), stated.get(key, ""))
            except ValueError as error:
                self.problems.add(place, str(error))
        for key in self.templates:
            if not stated[key]:
                self._check_assumed(key)
            elif not in_file[key]:
                self._check_words(key, stated[key])
        return {key: unit for key, unit in stated.items() if unit}

    def _in_file(self, key: str) -> str:
        """Brackets that hold no unit for this key are the user's own remark."""
        template = self.templates[key]
        heading = template.sole_heading
        if heading is None:
            for column in filter(self.table.units.get, map(plain_heading, template.headings)):
                self._check_spelled_out(key, column)
            return ""
        column = plain_heading(heading)
        in_heading = self._in_heading(key, heading)
        under = self.table.units.get(column, "")
        if under and not self._is_unit(key, under):
            warn_of_unknown_unit(self.table.header, heading, under)
            return in_heading
        if under and in_heading and not are_same(self.kind_of(key), under, in_heading):
            message = f'the row under the heading "{heading}" says "{under}". Mend one.'
            self.problems.add((*self.path, "columns", key), message)
        return under or in_heading

    def _in_heading(self, key: str, heading: str) -> str:
        kind = self.kind_of(key)
        in_brackets = split_heading(heading)[1]
        if self._is_unit(key, in_brackets):
            return in_brackets
        if self.has_crs and key in ("x", "y") and is_unit_of_coordinates(in_brackets):
            message = f'the heading "{heading}" says "{in_brackets}", but its "crs" is in {kind}.'
            self.problems.add((*self.path, "columns", key), f"{message} Mend one.")
        if kind == "flow" and (named := _FLOW_WORD.search(heading)):
            return named[0]
        if kind in ("time", "rate", "rate per km") and _MEASURE.search(in_brackets):
            hint = ' Map it as "failure_rate_per_km".' if "km" in in_brackets else ""
            message = f'"{in_brackets}" in the heading "{heading}" is no unit that is known here.'
            self.problems.warn((*self.path, "columns", key), message + hint)
        return ""

    def _is_unit(self, key: str, text: str) -> bool:
        kind = self.kind_of(key)
        if kind == "intensity" and self.assumed_unit:  # format 1 lets "Median (best)" be a remark
            return has_other_units(text)
        return bool(text) and is_unit_of(kind, text)

    def _settled(self, key: str, in_file: str) -> str:
        """The file knows its own unit better than a template does."""
        in_template = self.templates[key].unit
        if in_file and in_template and not are_same(self.kind_of(key), in_file, in_template):
            message = f'the file gives this column in "{in_file}", which is used. Mend one.'
            self.problems.warn((*self.path, "columns", key), message)
        return in_file or in_template

    def _given(self, key: str, written: object, in_file: str, settled: str) -> str:
        """Raises `ValueError`."""
        if not isinstance(written, str) or not written.strip():
            raise ValueError('give a unit, such as "h".')
        unit = units.tidy(written)
        suffix_for(self.kind_of(key), unit)
        if in_file and not are_same(self.kind_of(key), unit, in_file):
            raise ValueError(
                f'the heading of this column says "{in_file}". Mend one, or remove this.'
            )
        return settled or unit

    def _check_spelled_out(self, key: str, column: str) -> None:
        """A template that joins several cells gets their bare numbers."""
        unit = self.table.units[column]
        if unit not in self.templates[key].text:
            heading = self.table.headings[column]
            message = f'the file gives "{heading}" in "{unit}". Write that unit here too.'
            self.problems.warn((*self.path, "columns", key), message)

    def _check_words(self, key: str, unit: str) -> None:
        heading = self.templates[key].sole_heading or ""
        named = _unit_in_words(heading, "time")
        is_time = self.kind_of(key) in ("time", "rate") and is_unit_of("time", unit)
        if is_time and named and not are_same("time", named, unit):
            message = (
                f'"{heading}" is read in "{unit}", though it names {named}. Check which is right.'
            )
            self.problems.warn((*self.path, "columns", key), message)

    def _check_assumed(self, key: str) -> None:
        """Words in a heading are too loose to be read as its unit, but they can contradict one."""
        heading = self.templates[key].sole_heading
        kind = self.kind_of(key)
        if not (self.assumed_unit and heading) or kind not in ("time", "rate"):
            return
        named = _unit_in_words(heading, kind)
        assumed = f"/{self.assumed_unit}" if kind == "rate" else self.assumed_unit
        if not named or are_same(kind, named, assumed):
            return
        cells = (row.cells.get(plain_heading(heading), "") for row in self.table.rows)
        if any(
            units.NUMERAL.fullmatch(cell) and not isinstance(cell, ShownWithUnit) for cell in cells
        ):
            reading = (
                f"rates per {self.assumed_unit}" if kind == "rate" else f"{self.assumed_unit}s"
            )
            spelled = f"{{{heading}}}{suffix_for(kind, named)}"
            message = (
                f'the bare numbers of "{heading}" are read as {reading}. If the heading is right, '
                f'write "{spelled}".'
            )
            self.problems.warn((*self.path, "columns", key), message)


def _unit_in_words(heading: str, kind: str) -> str | None:
    """
    >>> _unit_in_words("Repair_days", "time"), _unit_in_words("Failures per year", "rate")
    ('days', '/year')
    """
    words = re.findall(r"[a-z]+|/", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    for index, word in enumerate(words):
        if len(word) == 1 and (word not in "hd" or index < len(words) - 1):
            continue
        with suppress(ValueError):
            unit = units.parse_unit(word)
            is_per = index > 0 and words[index - 1] in ("per", "/")
            if is_per and kind == "rate":
                return f"/{unit}"
            if not is_per:
                return f"{unit}s"
    return None
