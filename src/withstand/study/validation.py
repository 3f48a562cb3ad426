"""From plain data to a `Study`, with the schema's complaints put in the user's terms."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from withstand.core.errors import unknown
from withstand.core.units import NUMERAL, tidy
from withstand.formats.yaml import KeyPath
from withstand.study.column_advice import once_for_the_column
from withstand.study.paths import dotted
from withstand.study.places import Places, Problems
from withstand.study.schema.fields import SpreadFoundError, several
from withstand.study.schema.study import Study
from withstand.study.shapes import Shape, shape_of

_MAPPING = "this needs keys and values, as in {key: value}."
_MESSAGES = {
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
    "tuple_type": "this needs a list of rows, or the name of a table file.",
    "bool_parsing": "this needs true or false.",
    "bool_type": "this needs true or false.",
}
_USUAL_WORDS = {
    **dict.fromkeys(("mdt", "repair"), "repair_time"),
    **dict.fromkeys(("mtbf", "lambda"), "failure_rate"),
    **dict.fromkeys(("for", "efor"), "forced_outage_rate"),
    "voll": "value_of_lost_load",
    **dict.fromkeys(("beta", "sigma"), "dispersion"),
    **dict.fromkeys(("needs", "feeds"), "dependencies"),
    **dict.fromkeys(("disasters", "sequences"), "scenarios"),
    "assets": "components",
    "carrier": "sector",
    "from": "origin",
    "to": "destination",
    "load": "demand",
}
"""Those of the field, and of format 1, for keys that are spelled quite differently."""
_NO_RECORD = ' If the row is a note, remove it, or leave it out with "where".'
_STAND_IN = "1"  # reads as an id, a count, a probability and a time
_SLOW_RATE = "1e-6"  # which no strength makes too fast


def validate(
    schema: type[Study], data: dict[str, Any], problems: Problems, lift_spreads: bool = True
) -> Study | None:
    """The study. If values are faulty, as much of it as can still be checked further, or None."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    if lift_spreads and _lifted(data, faults, problems):
        return validate(schema, data, problems, lift_spreads=False)
    shape = shape_of(schema)
    strangers: dict[KeyPath, list[ErrorDetails]] = {}
    for fault in (fault for fault in faults if fault["type"] == "extra_forbidden"):
        strangers.setdefault(_path(fault)[:-1], []).append(fault)
    for fault in faults:
        path = _path(fault)
        beside = strangers.get(path[:-1], ())
        # A misspelt key is one mistake, though it also leaves the right one missing.
        if fault["type"] != "missing" or not any(_is_misspelling(shape, f, path) for f in beside):
            is_blank_cell = fault["type"] == "missing" and path[:-1] in problems.places.rows
            message = _bare_length_message(shape, fault, problems.places) or _message(shape, fault)
            problems.add(path, message + _NO_RECORD * is_blank_cell)
    for fault in faults:
        path = _path(fault)
        problems.doubtful.add(path)
        if fault["type"] == "extra_forbidden":
            problems.doubtful.add(path[:-1] or path)
        problems.doubtful.add(_patch(shape, data, path, fault["type"]))
    try:
        return schema.model_validate(data)
    except ValidationError:
        return None


def _lifted(data: dict[str, Any], faults: Sequence[ErrorDetails], problems: Problems) -> bool:
    """Move each range to `uncertain`, and leave its central value. Whether there were any."""
    errors = ((_path(fault), fault.get("ctx", {}).get("error")) for fault in faults)
    found = {path: error.spread for path, error in errors if isinstance(error, SpreadFoundError)}
    if not found or not isinstance(data.setdefault("uncertain", {}), dict):
        return False
    for path, spread in found.items():
        holder: Any = data
        for part, inner in pairwise(path):
            if not isinstance(holder[part], dict | list):  # one value for a list or a mapping
                holder[part] = several(holder[part]) if isinstance(inner, int) else {inner: ""}
            holder = holder[part]
        holder[path[-1]] = spread.say(spread.central)
        name = dotted(path[:-1] if isinstance(holder, list) and len(holder) == 1 else path)
        if name in data["uncertain"]:
            problems.add(path, f'"uncertain" already has "{name}". Remove one.')
        data["uncertain"][name] = {"of": [dotted(path)], "value": spread}
        problems.places.aliases["uncertain", name] = path
    return True


def _path(fault: ErrorDetails) -> KeyPath:
    return tuple(part for part in fault["loc"] if part != "[key]")


def _message(shape: Shape, fault: ErrorDetails) -> str:
    path = _path(fault)
    kind = fault["type"]
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if kind == "extra_forbidden":
        known = shape.at(path[:-1]).fields
        meant = _USUAL_WORDS.get(str(path[-1]).casefold())
        if meant in known:
            return f'there is no key "{path[-1]}". Did you mean "{meant}"?'
        return unknown("key", path[-1], known)
    if kind == "missing":
        meaning = shape.at(path).meaning
        return f'"{path[-1]}" is missing. Add it: {meaning[:1].lower()}{meaning[1:]}'
    if kind == "literal_error":
        choices = str(fault["ctx"]["expected"]).replace("'", '"')
        return f'"{fault["input"]}" is not a choice here. Use {choices}.'
    return _MESSAGES.get(kind, f"{fault['msg']}.")


def _bare_length_message(shape: Shape, fault: ErrorDetails, places: Places) -> str | None:
    """For a length that a table or a layer holds as a number. A numeric field can hold no unit."""
    path = _path(fault)
    if fault["type"] != "value_error" or shape.at(path).kind != "length":
        return None
    is_number = NUMERAL.fullmatch(tidy(str(fault["input"])).removeprefix("-"))
    advice = once_for_the_column(path, "m", places)
    return f'"{fault["input"]}" has no unit.{advice}' if is_number and advice else None


def _is_misspelling(shape: Shape, fault: ErrorDetails, missing: KeyPath) -> bool:
    return _message(shape, fault).endswith(f'Did you mean "{missing[-1]}"?')


def _patch(shape: Shape, data: Any, path: KeyPath, kind: str) -> KeyPath:
    """Take a faulty value out, or put a harmless one in its place. Returns where that was."""
    patched = path
    for length, (part, inner) in enumerate(pairwise(path), start=1):
        holder = dict if isinstance(inner, str) else list
        if isinstance(data, dict) and not isinstance(data.get(part), holder):
            patched = path[:length]  # the schema spelled a plain value out into a list or mapping
            break
        data = data[part]
    last = patched[-1]
    if kind in ("value_error", "missing") and last != "unit":
        data[last] = _SLOW_RATE if shape.at(path).kind == "rate" else _STAND_IN
    elif isinstance(data, dict):
        data.pop(last, None)
    return patched
