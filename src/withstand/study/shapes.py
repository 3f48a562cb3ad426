"""What the schema expects at a path: a value, a record, or rows of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import WithJsonSchema

from withstand.core.errors import InputError, unknown
from withstand.formats.yaml import KeyPath
from withstand.study.schema.fields import Record, Tabular


@dataclass(frozen=True)
class Shape:
    form: Literal["value", "record", "rows", "named"] = "value"
    record: type[Record] | None = None
    row: "Shape | None" = None
    """Of each entry of `rows` or `named`."""
    table: Tabular | None = None
    """If it may be given as a file."""
    kind: str = ""
    """Of a value, or of its entries: such as `probability` or `rate`."""
    choices: tuple[str, ...] = ()
    is_compound: bool = False
    """Whether a value may be a list or a mapping."""
    meaning: str = ""
    is_required: bool = False
    default: Any = None

    @property
    def is_filled_by_loader(self) -> bool:
        return self.meaning.startswith("Filled by the loader")

    @property
    def fields(self) -> dict[str, "Shape"]:
        return _fields(self.record) if self.record else {}

    def at(self, path: KeyPath) -> "Shape":
        """Within a compound value, the shape of that value."""
        if not path or self.form == "value":
            return self
        if self.row and isinstance(path[0], int) == (self.form == "rows"):
            return self.row.at(path[1:])
        if path[0] not in self.fields:
            raise InputError(unknown("key", path[0], self.fields))
        return self.fields[str(path[0])].at(path[1:])


def shape_of(annotation: Any) -> Shape:
    origin = get_origin(annotation)
    parts = get_args(annotation)
    every = list(_parts(annotation))
    if not any(map(_is_record, every)):
        kinds = [(part.json_schema or {})["format"] for part in every if _is_kind(part)]
        words = [word for part in every if get_origin(part) is Literal for word in get_args(part)]
        is_compound = any(get_origin(part) in (dict, tuple) for part in every)
        choices = () if is_compound else ("true", "false") if bool in every else tuple(words)
        return Shape(kind="".join(kinds[-1:]), choices=choices, is_compound=is_compound)
    if origin in (Annotated, Union, UnionType):
        return shape_of(parts[0])
    if origin is dict:
        return Shape("named", row=shape_of(parts[1]))
    return Shape("rows", row=shape_of(parts[0])) if origin else Shape("record", annotation)


@cache
def _fields(record: type[Record]) -> dict[str, Shape]:
    return {
        key: replace(
            shape_of(field.rebuild_annotation()),
            table=next((each for each in field.metadata if isinstance(each, Tabular)), None),
            meaning=" ".join((field.description or "").split()),
            is_required=field.is_required(),
            default=None if field.is_required() or field.default_factory else field.default,
        )
        for key, field in record.model_fields.items()
    }


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _is_kind(part: Any) -> bool:
    return isinstance(part, WithJsonSchema) and "format" in (part.json_schema or {})


def _is_record(part: Any) -> bool:
    return not get_args(part) and isinstance(part, type) and issubclass(part, Record)
