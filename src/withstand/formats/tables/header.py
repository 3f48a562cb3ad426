"""The top of a table: a title, the headings, and a row of units."""

import logging
import re
from collections.abc import Mapping, Sequence

from withstand.core import spreads, units
from withstand.core.errors import InputError, Problem, unknown
from withstand.formats.cells import Cell, FailedFormula, text_of
from withstand.formats.tables.model import NOTES, ROWS_SEARCHED, Columns, Line, plain_heading

_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]")
_NO_UNIT = re.compile(r"[-–—/]*|n/?a|none|text|0 ?[-–] ?1|fraction|\[?h+\]?:mm(:ss)?", re.I)
_UNIT = re.compile(r"(1 ?/ ?)?(?:[^\d]|(?<=[^\W\d])\^?(?:[23]|-1))+")
_LONGEST_UNIT = 30
_LABEL = re.compile(r"(units?|uom|einheit(en)?|unités?|unidad(es)?):?", re.IGNORECASE)

_log = logging.getLogger(__name__)


def from_header_on(lines: Sequence[Line], columns: Columns) -> Sequence[Line]:
    """The header is the first of the rows with the most known headings."""
    known = [columns.known_among(cells) for _, cells in lines[:ROWS_SEARCHED]]
    start = known.index(max(known)) if known else 0
    for position, cells in lines[:start]:
        is_comment = columns.has_comments and text_of(cells[0]).startswith("#")
        if not is_comment and sum(bool(text_of(cell)) for cell in cells) > 1:
            _log.warning("%s: it is above the header, and was taken as a title.", position)
    return lines[start:]


def read_headings(header: Line, columns: Columns) -> dict[int, str]:
    """By the index of each heading, its column, or "" if it is not read."""
    position, cells = header
    written = {index: text for index, text in enumerate(map(text_of, cells)) if text}
    clear = {columns.match(text) for text in written.values() if not columns.is_fallback(text)}
    headings: dict[int, str] = {}
    faults = []
    for index, heading in written.items():
        if isinstance(heading, FailedFormula):
            faults.append(f"in a heading, {heading}")
            continue
        column = columns.match(heading)
        if column is None and not columns.has_others and plain_heading(heading) not in NOTES:
            faults.append(unknown("column", heading, columns.names))
        elif column is None or (column in clear and columns.is_fallback(heading)):
            headings[index] = ""
        elif column in headings.values():
            faults.append(f'the column "{column}" is there twice, also as "{heading}". Remove one.')
        else:
            headings[index] = column
    for heading in columns.required:
        if columns.match(heading) not in headings.values():
            faults.append(unknown("column", heading, written.values()))
    if faults:
        raise InputError(*(Problem(fault, str(position)) for fault in dict.fromkeys(faults)))
    return headings


def units_in(
    cells: Sequence[Cell], header: Sequence[Cell], read: Mapping[int, str], columns: Columns
) -> dict[str, str] | None:
    """By column, if this is a row of units: one with no name and no number, but words in place."""
    if not any(text_of(cell).strip("-–—") for cell in cells):
        return {}
    stated = {}
    has_signs_of_units = False
    has_text_columns = not all(map(columns.is_numeric, read.values()))
    for index, column in read.items():
        text = text_of(cells[index]) if index < len(cells) else ""
        if not text or text == text_of(header[index]):  # a heading may be merged downwards
            continue
        if isinstance(text, FailedFormula) or len(text) > _LONGEST_UNIT:
            return None
        brackets = _BRACKETED.fullmatch(text)
        unit = units.tidy(brackets[1] or brackets[2] or "" if brackets else text)
        if _LABEL.fullmatch(unit) or _NO_UNIT.fullmatch(unit):
            continue
        if not columns.is_numeric(column):
            if brackets:
                continue
            return None
        if not _UNIT.fullmatch(unit) or spreads.is_spread(unit) or unit.casefold() == "never":
            return None
        stated[column] = unit.removeprefix("in ")
        # "1/year" may also be a rate, though not in a row that lacks its name.
        has_signs_of_units |= has_text_columns or bool(brackets) or not unit.startswith("1")
    return stated if has_signs_of_units else None
