"""Where a row of a table stands in its file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from withstand.core.errors import CellAddress, Problem


class TableName(NamedTuple):
    """As the user wrote it."""

    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}#{self.sheet}"


def split_reference(reference: str, suffixes: Iterable[str]) -> TableName:
    """A # names a sheet or a layer only after one of these suffixes."""
    pattern = "|".join(map(re.escape, suffixes))
    if named := re.fullmatch(f"(.*?(?:{pattern}))#(.*)", reference, re.IGNORECASE):
        return TableName(file=named[1], sheet=named[2])
    return TableName(reference)


@dataclass(frozen=True, slots=True)
class RowPosition:
    """
    >>> str(RowPosition(TableName("town.xlsx", "Pumps"), 4))
    'town.xlsx#Pumps, row 4'
    """

    table: TableName
    number: int
    """From 1, as a spreadsheet shows it. 0 for the fields of a layer, which are in no row."""
    noun: str = "row"

    def __str__(self) -> str:
        return f"{self.table}, {self.noun} {self.number}" if self.number else str(self.table)

    def problem(self, message: str, column: str = "") -> Problem:
        place = f'{self}, column "{column}"' if column else str(self)
        return Problem(message, place, cell=CellAddress(str(self.table), column, self.number))
