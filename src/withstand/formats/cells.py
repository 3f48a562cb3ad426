"""The cells of a table, with what a workbook knows of them beyond their text."""

from typing import Self, TypeAlias

Cell: TypeAlias = str | float
Grid: TypeAlias = list[list[Cell]]


class Percentage(float):
    """A number that the sheet shows in percent: 0.25 for 25%."""


class Quantity(float):
    """A number that its format shows with a unit, as in "2 days"."""

    unit: str

    def __new__(cls, amount: float, unit: str) -> Self:
        quantity = super().__new__(cls, amount)
        quantity.unit = unit
        return quantity


class ShownInPercent(str):
    """The text of a `Percentage`: "0.25" for 25%."""

    __slots__ = ()


class ShownWithUnit(str):
    """The text of a `Quantity`, which is its bare number."""

    unit = ""


class FailedFormula(str):
    """A cell that has no value to give. Its text is the complaint, should it be needed."""

    __slots__ = ()


class Covered(str):
    """A blank cell under a merged one that reaches across from the left."""

    merged: Cell = ""


class CodedValue(str):
    """A value of a layer's coded domain. Its text is the description that a GIS shows."""

    code = ""


RECALCULATE = "Recalculate the workbook and save it (in LibreOffice, with Ctrl+Shift+F9)."
FORMULA_ERROR = FailedFormula("its formula has an error. Mend it, and save the workbook.")
NEVER_COMPUTED = FailedFormula(
    "its formula has no stored result that can be trusted, as when a script wrote the workbook. "
    f"{RECALCULATE} Or write the value in its place."
)


def covered_by(cell: Cell) -> Covered:
    covered = Covered()
    covered.merged = cell
    return covered


def coded_value(code: str, description: str) -> CodedValue:
    value = CodedValue(description)
    value.code = code
    return value


def shown_with(text: str, unit: str) -> ShownWithUnit:
    shown = ShownWithUnit(text)
    shown.unit = unit
    return shown


def text_of(cell: Cell) -> str:
    """
    >>> text_of(2.0), text_of(" pump "), text_of(Quantity(1.5, "days")).unit
    ('2', 'pump', 'days')
    """
    if type(cell) is str:
        return cell.strip().strip("\u200b\ufeff")
    if isinstance(cell, str):
        return cell
    text = repr(cell).removesuffix(".0")
    if isinstance(cell, Quantity):
        return shown_with(text, cell.unit)
    return ShownInPercent(text) if isinstance(cell, Percentage) else text
