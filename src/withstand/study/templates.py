"""How a mapping makes one value from a row's cells: `Name`, `pump {ID}`, `{Hours} h`."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from withstand.core import units
from withstand.formats.cells import ShownInPercent, ShownWithUnit, shown_with
from withstand.formats.tables import plain_heading
from withstand.study.column_units import is_unit_of

_HEADING = re.compile(r"\{([^{}]+)\}")
_WITH_UNIT = re.compile(r"(-?\{[^{}]+\}) ?([^\d{}\s.,;+-][^{};]*)")


class Template(NamedTuple):
    text: str
    """With its headings in braces, and without its unit."""
    unit: str = ""

    @classmethod
    def of(cls, written: str, kind: str | None) -> "Template":
        """`kind` is that of the value, if it is numeric.

        >>> Template.of("{Hours} h", "time"), Template.of("Name", None)
        (Template(text='{Hours}', unit='h'), Template(text='{Name}', unit=''))
        """
        if "{" not in written:
            return cls(f"{{{written}}}")
        parts = _WITH_UNIT.fullmatch(written)
        if kind and parts and not re.match(r"to |e-?\d", parts[2], re.IGNORECASE):
            unit = parts[2].strip()
            if is_unit_of(kind, unit):
                return cls(parts[1], unit)
        return cls(written)

    @property
    def headings(self) -> list[str]:
        return _HEADING.findall(self.text)

    @property
    def sole_heading(self) -> str | None:
        """That of the cell which is taken whole, apart from its sign."""
        whole_cell = _HEADING.fullmatch(self.text.removeprefix("-"))
        return whole_cell[1] if whole_cell else None

    def filled(self, cells: Mapping[str, str]) -> str | None:
        """None if a cell is blank. `cells` are by plain heading."""
        if (column := _whole_cell(self.text)) is not None:
            return cells.get(column)  # with what its format says of it
        if not all(plain_heading(heading) in cells for heading in self.headings):
            return None
        first = cells[plain_heading(self.headings[0])] if self.headings else ""
        if isinstance(first, ShownInPercent) and self.text == f"{{{self.headings[0]}}}%":
            return first
        text = _HEADING.sub(lambda heading: cells[plain_heading(heading[1])], self.text)
        if not self.text.startswith("-"):
            return text
        negated = units.tidy(text).removeprefix("--")
        if isinstance(first, ShownWithUnit) and self.sole_heading:
            return shown_with(negated, first.unit)
        return negated


@lru_cache(maxsize=256)  # it is asked for every row
def _whole_cell(text: str) -> str | None:
    """The plain heading of the cell that a template takes as it is, if it does."""
    heading = _HEADING.fullmatch(text)
    return plain_heading(heading[1]) if heading else None
