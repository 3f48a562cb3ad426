"""The values of a layer's fields as the cells of a table."""

import json
import math
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

from withstand.formats.cells import Cell, coded_value, text_of

Domain: TypeAlias = Mapping[str, str]
"""The description of each code."""
_GUID_BYTES = 16


class LazyColumns(Mapping[str, Sequence[Cell]]):
    """A layer may have a hundred fields, of which a study reads three."""

    def __init__(self, fields: Iterable[str], read: Callable[[str], Sequence[Cell]]) -> None:
        self._cells: dict[str, Sequence[Cell] | None] = dict.fromkeys(fields)
        self._read = read

    def __getitem__(self, field: str) -> Sequence[Cell]:
        cells = self._cells[field]
        if cells is None:
            cells = self._cells[field] = self._read(field)
        return cells

    def __contains__(self, field: object) -> bool:
        return field in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)


def cell_of(value: object) -> Cell:
    """Whole numbers become text, since a float has too few digits for a long id.

    >>> [cell_of(value) for value in (None, 2**60, 0.5, True, datetime(2020, 5, 17), ["a", 1])]
    ['', '1152921504606846976', 0.5, 'true', '2020-05-17', 'a; 1']
    """
    match value:
        case str():
            return value
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case float():
            return "" if math.isnan(value) else _as_typed(value)
        case Decimal():
            return str(int(value)) if value == int(value) else float(value)
        case datetime():
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
        case date() | time():
            return value.isoformat()
        case timedelta():
            return f"{text_of(value / timedelta(hours=1))} h"
        case bytes():
            return str(UUID(bytes=value)) if len(value) == _GUID_BYTES else value.hex()
        case list():
            return "; ".join(text_of(cell_of(part)) for part in value)
        case dict():
            return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def _as_typed(number: float) -> float:
    """An export to a format that has no single precision shows the rounding of it.

    >>> _as_typed(0.300000011920929), _as_typed(0.30000001)
    (0.3, 0.30000001)
    """
    if number.is_integer() or not math.isfinite(number):
        return number
    short = float(f"{number:.6g}")
    (widened,) = struct.unpack("f", struct.pack("f", short))
    # A shapefile keeps 15 decimals.
    is_widened = abs(number - widened) <= min(1e-15, 1e-9 * abs(number)) + 1e-14 * abs(number)
    return short if is_widened else number


def arrow_cells(column: Any) -> list[Cell]:
    """From a chunked array of Arrow."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type):
        # Its shortest text is what was typed: 0.3, where widening gives 0.30000001192.
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(column.type):
        # Python has no nanoseconds, and on Windows may have no time zones.
        column = column.cast(pa.timestamp("us"), safe=False)
    return list(map(cell_of, column.to_pylist()))


def described(cells: Sequence[Cell], domain: Domain) -> list[Cell]:
    """A code that the domain lacks stays as it is, as a GIS shows it."""
    by_number = {_number(code): description for code, description in domain.items()}
    values: dict[Cell, Cell] = {"": ""}
    for cell in set(cells) - {""}:
        code = text_of(cell)
        description = by_number.get(cell) if isinstance(cell, float) else domain.get(code)
        values[cell] = coded_value(code, (description or "").strip() or code) if code else ""
    return [values[cell] for cell in cells]


def _number(code: str) -> float | None:
    try:
        return float(code)
    except ValueError:
        return None
