"""Forms and tables for any part of a study, made from its schema."""

from collections.abc import Mapping, Sequence
from typing import Any

from withstand.core.errors import InputError, Problem
from withstand.formats.yaml import KeyPath, parse_yaml
from withstand.formats.yaml_edits import inline
from withstand.study.loader import schema_of
from withstand.study.paths import children, value_at
from withstand.study.schema.fields import parse_id
from withstand.study.shapes import Shape, shape_of

_ROWS_AT_ONCE = 50
_LAST_COLUMNS = "label", "source"


def sections(data: Mapping[str, Any], errors: Sequence[Problem]) -> list[dict[str, Any]]:
    faulty = {problem.path[:1] for problem in errors}
    return [
        {"key": key, "is_used": key in data, "is_faulty": (key,) in faulty}
        for key, shape in _shape(data).fields.items()
        if shape.form != "value"
    ]


def page(
    data: Any, errors: Sequence[Problem], path: KeyPath, first: int, sought: str
) -> dict[str, Any]:
    """A form for a record, or a table of the rows that hold `sought`, from the `first`."""
    while path and not _has_page(data, path):
        path = path[:-1]
    shape = _shape(data).at(path)
    own = value_at(data, path)
    near = [each for each in errors if each.path and each.path[: len(path)] == path]
    common = {
        "path": path,
        "meaning": shape.meaning,
        "errors": [each.message for each in near if each.path == path],
        "is_present": own is not None,
        "is_optional": bool(path) and not shape.is_required,
    }
    if not shape.row:
        known = _in_order(shape.fields if path else _values(shape))
        strays = {str(key): Shape() for key in children(own) if key not in shape.fields}
        fields = [
            _column(key, each) | _cell(each, value_at(own, (key,)), (*path, key), near)
            for key, each in (known | strays).items()
        ]
        return common | {"fields": fields}
    rows = children(own)
    fields_of = _in_order(shape.row.fields)
    used = {key for row in rows.values() for key in children(row)}
    used |= {each.path[len(path) + 1] for each in near if len(each.path) > len(path) + 1}
    columns = {key: each for key, each in fields_of.items() if key in used or each.is_required}
    found = [key for key, row in rows.items() if sought.casefold() in f"{key} {row}".casefold()]
    first = min(first, max(len(found) - 1, 0)) // _ROWS_AT_ONCE * _ROWS_AT_ONCE
    return common | {
        "is_named": shape.form == "named",
        "columns": [_column(key, each) for key, each in columns.items()],
        "rows": [
            {
                "key": key,
                "errors": [
                    each.message
                    for each in near
                    if each.path[len(path) :][:1] == (key,)
                    and not set(each.path[len(path) + 1 :][:1]) & columns.keys()
                ],
                "cells": [
                    _cell(each, value_at(rows, (key, column)), (*path, key, column), near)
                    for column, each in columns.items()
                ],
            }
            for key in found[first : first + _ROWS_AT_ONCE]
        ],
        "first": first,
        "step": _ROWS_AT_ONCE,
        "total": len(found),
    }


def typed_value(data: Any, path: KeyPath, text: str) -> Any:
    """What was typed into a field. Nothing removes its value."""
    if not (text := text.strip()):
        return None
    if _shape(data).at(path).form != "value":
        raise InputError("this holds several values. Open it, and change those.")
    if text[0] in "{[" and _shape(data).at(path).is_compound:
        return parse_yaml(text, "this field")[0]
    return text


def new_entry(data: Any, path: KeyPath, name: str, texts: Mapping[str, str]) -> tuple[KeyPath, Any]:
    """A new row of the table at `path`, or the record there."""
    shape = _shape(data).at(path)
    rows = children(value_at(data, path))
    if shape.form == "named":
        path = (*path, free_name(name, rows))
    elif shape.form == "rows":
        path = (*path, len(rows))
    shape = shape.row or shape
    if shape.form == "rows":
        return path, []
    tables: dict[str, Any] = {
        key: [] for key, own in shape.fields.items() if own.is_required and own.row
    }
    values = {
        key: typed_value(data, (*path, key), text) for key, text in texts.items() if text.strip()
    }
    if isinstance(path[-1], int) and not values:
        raise InputError("the row is empty. Fill it in.")
    return path, tables | values


def free_name(written: str, taken: Mapping[str, Any]) -> str:
    try:
        name = parse_id(written)
    except ValueError as error:
        raise InputError(str(error)) from None
    if name in taken:
        raise InputError(f'there is already one called "{name}". Choose another name.')
    return name


def _has_page(data: Any, path: KeyPath) -> bool:
    try:
        return _shape(data).at(path).form != "value"
    except InputError:  # the path of an error may hold a misspelt key
        return False


def _shape(data: Mapping[str, Any]) -> Shape:
    return shape_of(schema_of(data))


def _values(shape: Shape) -> dict[str, Shape]:
    return {key: each for key, each in shape.fields.items() if each.form == "value"}


def _in_order(fields: Mapping[str, Shape]) -> dict[str, Shape]:
    """Those that a user may fill in."""
    inputs = [(key, shape) for key, shape in fields.items() if not shape.is_filled_by_loader]
    return dict(sorted(inputs, key=lambda f: (not f[1].is_required, f[0] in _LAST_COLUMNS)))


def _column(key: str, shape: Shape) -> dict[str, Any]:
    return {
        "key": key,
        "meaning": shape.meaning,
        "choices": shape.choices,
        "default": _default(shape.default),
        "is_required": shape.is_required,
        "is_value": shape.form == "value",
    }


def _default(value: Any) -> str:
    if isinstance(value, tuple | dict):
        return "; ".join(map(str, value))
    return "" if value is None else str(value).lower()


def _cell(shape: Shape, value: Any, path: KeyPath, errors: Sequence[Problem]) -> dict[str, Any]:
    own = [each.message for each in errors if each.path[: len(path)] == path]
    if shape.form != "value":
        return {"count": None if value is None else len(children(value)), "errors": own}
    text = inline(value) if isinstance(value, dict | list) else "" if value is None else str(value)
    return {"text": " ".join(text.split("\n")).strip(), "errors": own}
