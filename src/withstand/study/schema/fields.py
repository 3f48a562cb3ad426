"""The kinds of value that a study holds, each with its parser and its JSON Schema."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from withstand.core import intensities, spreads, units

_T = TypeVar("_T")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_ID = 200
_ITEM = re.compile(r"((?:\([^()]*+\)|[^;])*+);")  # a semicolon within brackets ends none
NUMERIC_KINDS = "count", "number", "probability", "time", "rate", "intensity", "volume", "length"
KILOMETRES_IN = {"km": 1.0, "m": 0.001, "ft": 0.0003048}
KILOMETRES_IN |= dict.fromkeys(("mi", "mile", "miles"), 1.609344)
KILOMETRES_IN |= {"cm": 1e-5, "mm": 1e-6} | dict.fromkeys(("in", "inch", "inches"), 2.54e-5)
KILOMETRES_IN |= dict.fromkeys(("metre", "metres", "meter", "meters"), 0.001)
KILOMETRES_IN |= dict.fromkeys(("foot", "feet"), 0.0003048)
_SCALARS = str, Real, units.Duration, units.Rate, intensities.Intensity, spreads.Spread
EVERY_OTHER = "others"
"""In a value given per component, the key for those not named."""


class Record(BaseModel):
    """A part of a study: frozen, and with no key unknown."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True
    )


class SpreadFoundError(ValueError):
    """A range stands in place of a number. The loader moves it to the study's `uncertain`."""

    def __init__(self, spread: spreads.Spread) -> None:
        super().__init__('a range cannot stand here. Give a number, and name it under "uncertain".')
        self.spread = spread


def scalar(parse: Callable[[Any], object], kind: str) -> tuple[PlainValidator, WithJsonSchema]:
    def checked(value: object) -> object:
        if type(value) is float:
            return parse(value)
        if not isinstance(value, _SCALARS):
            found = "is missing" if value is None else "is a list or has keys"
            raise ValueError(
                f"the value {found}. Give one {'line of text' if kind == 'text' else kind}."
            )
        if kind in NUMERIC_KINDS and spreads.is_spread(value):
            raise SpreadFoundError(spreads.parse_spread(value))
        return parse(value)

    return PlainValidator(checked), WithJsonSchema({"type": ["string", "number"], "format": kind})


def _text(value: object) -> str:
    if _CONTROL.search(text := str(value)):
        raise ValueError("the text holds a control character. Type it again.")
    return unicodedata.normalize("NFC", text.strip())


def parse_id(value: object) -> str:
    name = " ".join(_text(value).split())
    if not 0 < len(name) <= _LONGEST_ID:
        raise ValueError(f"an id needs 1 to {_LONGEST_ID} characters.")
    return name


def _count(value: object) -> int:
    number = units.parse_number(value)
    if number < 1 or number != int(number):
        raise ValueError(f"{value} is not a count. Give a whole number of 1 or more.")
    return int(number)


def _volume(value: object) -> intensities.Intensity:
    try:
        return intensities.parse_intensity(value)
    except ValueError:
        raise ValueError(f'"{value}" is not a volume. Write one such as "200 m3".') from None


def _level(value: object) -> intensities.Intensity:
    with suppress(ValueError):
        if (level := intensities.parse_signed_intensity(value)).unit.casefold() in KILOMETRES_IN:
            return level
        if not level.amount and not level.unit:
            return intensities.Intensity(0, "m")
    raise ValueError(f'"{value}" is not a length. Write one such as "2.5 km", in km, m, mi or ft.')


def _length(value: object) -> intensities.Intensity:
    if (length := _level(value)).amount < 0:
        raise ValueError(f'"{value}" is below 0. Give a length of 0 or more.')
    return length


def metres(length: intensities.Intensity) -> float:
    """Of a `Length` or a `Level`."""
    return length.amount * (1000 * KILOMETRES_IN[length.unit.casefold()])


def several(value: object) -> object:
    if isinstance(value, str):
        return _ITEM.findall(value + ";") if ";" in value or "(" in value else [value]
    return value if isinstance(value, list | tuple) else [value]


def _strength(value: object) -> object:
    return value if isinstance(value, Mapping) else {EVERY_OTHER: value}


def _choice(value: object) -> object:
    return {value: 1} if isinstance(value, str | int) else value


def _word(value: object) -> object:
    return (
        re.sub(r"[\s_-]+", "-", units.tidy(value).casefold()) if isinstance(value, str) else value
    )


@dataclass(frozen=True)
class OrScalar:
    """Tells editors that one plain value may stand for the list or mapping."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [handler(core), {"type": ["string", "number"]}]}


PARSED = PlainSerializer(lambda value: value)
_WRITTEN = PlainSerializer(str)

Text = Annotated[str, *scalar(_text, "text"), PARSED]
Id = Annotated[str, *scalar(parse_id, "id"), PARSED]
Count = Annotated[int, *scalar(_count, "count"), PARSED]
Number = Annotated[float, *scalar(units.parse_number, "number"), PARSED]
Amount = Annotated[float, *scalar(units.parse_amount, "number"), PARSED]
Probability = Annotated[float, *scalar(units.parse_probability, "probability"), PARSED]
Unit = Annotated[str, *scalar(units.parse_unit, "unit"), PARSED]
Duration = Annotated[units.Duration, *scalar(units.parse_duration, "time"), _WRITTEN]
Rate = Annotated[units.Rate, *scalar(units.parse_rate, "rate"), _WRITTEN]
Intensity = Annotated[
    intensities.Intensity, *scalar(intensities.parse_intensity, "intensity"), _WRITTEN
]
Volume = Annotated[intensities.Intensity, *scalar(_volume, "volume"), _WRITTEN]
"""Like an intensity, an amount with any unit."""
Length = Annotated[intensities.Intensity, *scalar(_length, "length"), _WRITTEN]
Level = Annotated[intensities.Intensity, *scalar(_level, "length"), _WRITTEN]
"""A length that may be below 0."""
Strength = Annotated[dict[Id, Amount], BeforeValidator(_strength), OrScalar()]
Choice = Annotated[dict[Id, Probability], BeforeValidator(_choice), OrScalar()]
"""One name for certain, or the chance of each."""
ByPart = Annotated[dict[Id, _T], OrScalar()]
"""A value by id, which may be given as a table file."""
Several = Annotated[tuple[_T, ...], BeforeValidator(several), OrScalar()]
"""One value, a list, or in a table's cell values with semicolons between."""
Word = Annotated[_T, BeforeValidator(_word)]
"""One of a few words, in any case."""


@dataclass(frozen=True)
class Tabular:
    """Marks a collection of records that may be given as a file."""

    record: type[Record]
    keyed: bool = False
    """Whether rows have an `id`, and become a mapping by it."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        forms = [handler(core), {"type": "string", "format": "table"}]
        forms.append({"type": "object", "required": ["file"]})
        forms.append({"type": "array", "contains": {"type": "object", "required": ["file"]}})
        if self.keyed:
            forms.append({"type": "array", "items": {"type": "object", "required": ["id"]}})
        return {"anyOf": forms}
