"""A GIS layer as a table. Its fields are typed, so it has no title, units or totals to find."""

from collections.abc import Sequence

from withstand.core.errors import InputError, Problem
from withstand.core.repeats import once_for_each_cause
from withstand.formats.cells import Cell, CodedValue, text_of
from withstand.formats.gis.layers import Layer
from withstand.formats.numerals import settle_numbers
from withstand.formats.positions import RowPosition
from withstand.formats.tables.layer_headings import Field, fields_by_column
from withstand.formats.tables.model import Columns, Row, Table


def table_of(layer: Layer, columns: Columns, may_be_empty: bool = False) -> Table:
    """One row for each feature."""
    if not len(layer.shapes) and not may_be_empty:
        message = "it has no features. Add some, or stop referring to it."
        raise InputError(Problem(message, str(layer.name)))
    fields = fields_by_column(layer, columns)
    headings = {column: field.heading for column, field in fields.items()}
    positions = list(map(layer.position, range(len(layer.shapes))))
    cells = {column: _cells(layer, field, column, columns) for column, field in fields.items()}
    _settle_typed_numbers(positions, cells, columns, headings)
    rows = [Row(position, {}) for position in positions]
    for column, values in cells.items():
        for row, text in zip(rows, map(text_of, values), strict=True):
            if text:
                row.cells[column] = text
    return Table(RowPosition(layer.name, 0, "feature"), headings, rows, layer=layer)


def _cells(layer: Layer, field: Field, column: str, columns: Columns) -> list[Cell]:
    cells = layer.columns[field.name]
    if field.name not in layer.coded or (columns.keeps_codes and not field.is_code):
        return list(cells)
    if field.is_code or columns.is_numeric(column):
        return [cell.code if isinstance(cell, CodedValue) else cell for cell in cells]
    return list(map(str, cells))


def _settle_typed_numbers(
    positions: Sequence[RowPosition],
    cells: dict[str, list[Cell]],
    columns: Columns,
    headings: dict[str, str],
) -> None:
    """Only a field of text can hold a number such as 1,234."""
    numeric = list(filter(columns.is_numeric, cells))
    typed: dict[int, dict[str, Cell]] = {}
    for column in numeric:
        for index, cell in enumerate(cells[column]):
            if type(cell) is str and cell and not cell.isdigit():
                typed.setdefault(index, {})[column] = cell
    records = [(positions[index], record) for index, record in sorted(typed.items())]
    if problems := settle_numbers(records, numeric, columns.is_whole, None, headings):
        raise InputError(*once_for_each_cause(problems))
    for index, record in typed.items():
        for column, cell in record.items():
            cells[column][index] = cell
