"""A change to one value of a study, made in the file where that value was written."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from withstand.core.errors import InputError, Problem
from withstand.formats import workbook
from withstand.formats.gis.layers import is_layer
from withstand.formats.positions import RowPosition
from withstand.formats.table_edits import TableText
from withstand.formats.text import file_in, is_packed, read_text
from withstand.formats.yaml import KeyPath, parse_yaml
from withstand.formats.yaml_edits import under_key, with_value, within
from withstand.study.column_units import with_unit
from withstand.study.paths import children, dotted, value_at
from withstand.study.places import Places, TableFile, Written
from withstand.study.table_files import columns_of

_ELSEWHERE = "this cannot be changed from here. Change it in its file, which then reloads."
_IN_LAYER = "this comes from a GIS layer, which cannot be changed from here. Change it in your GIS."


class Rewriting(NamedTuple):
    file: Path
    text: str
    value: Any
    """As it should read back: a bare number takes the unit in its column's heading."""


def rewritten(file: Path, places: Places, path: KeyPath, value: Any) -> Rewriting:
    """`path` is as in the expanded study, and `places.written` leads back from there."""
    written, rest = places.written_at(path)
    rows = (places.rows.get(path[:length]) for length in range(len(path) + 1))
    positions = [row for row in rows if isinstance(row, RowPosition)]
    table = written.file if rest else None
    files = {position.table for position in positions} | ({table.name} if table else set())
    if any(is_layer(str(name), file.parent) for name in files):
        raise InputError(Problem(_IN_LAYER, places.describe(path)))
    if any(table is None or position.table != table.name for position in positions):
        raise InputError(Problem(_ELSEWHERE, places.describe(path)))
    if table:
        number = positions[0].number if positions else None
        return _in_table(file.parent, table, number, rest, value)
    text = _in_yaml(_editable_text(file), file.name, written, rest, value)
    if text is None:
        raise InputError(Problem(_ELSEWHERE, places.describe(path)))
    return Rewriting(file, text, value)


def check_outcome(before: Any, after: Any, places: Places, path: KeyPath, value: Any) -> None:
    """Refuse a rewriting that would read back as anything but the change that was asked for."""
    wanted = dict(_leaves(_changed(before, path, value)))
    found = dict(_leaves(after))
    wrong = [key for key in wanted | found if wanted.get(key) != found.get(key)]
    if others := [
        key for key in wrong if key[: len(path)] != path and key in wanted and key in found
    ]:
        message = f"it would also change {dotted(others[0])}, so {_ELSEWHERE}"
        raise InputError(Problem(message, places.describe(path)))
    # A row with no values has no leaves to show that it is still there.
    is_left = value is None and isinstance(path[-1], str) and value_at(after, path) is not None
    if wrong or is_left:
        raise InputError(Problem(_ELSEWHERE, places.describe(path)))


def _editable_text(file: Path) -> str:
    if is_packed(file):
        raise InputError(Problem("it is packed, so it cannot be changed. Unpack it.", file.name))
    return read_text(file)


def _in_yaml(text: str, name: str, written: Written, rest: KeyPath, value: Any) -> str | None:
    """None if the value has no place in this text."""
    if rest and written.length is not None:  # a new row, or one that adds to a power grid's
        row_id = rest[0] if isinstance(rest[0], str) else None
        written = Written((*written.path, written.length), id=row_id)
        value = within(rest[1:], value)
        rest = ()
    if rest and written.short_for:
        text = under_key(text, written.path, written.short_for)
    if not rest and written.id and isinstance(value, dict):
        value = {"id": written.id, **value}
    path = (*written.path, *rest)
    old = parse_yaml(text, name)[0]
    for part in path:
        if not _has_room(old, part):
            return None
        old = children(old).get(part)
    for changed_path, changed_value in _differences(path, old, value):
        text = with_value(text, changed_path, changed_value)
    return text


def _has_room(holder: Any, part: str | int) -> bool:
    """It has none if its rows come from another file."""
    if isinstance(holder, list):
        return isinstance(part, int) and part <= len(holder)
    return not isinstance(holder, str) and not (isinstance(part, int) and isinstance(holder, dict))


def _in_table(
    folder: Path, source: TableFile, number: int | None, path: KeyPath, value: Any
) -> Rewriting:
    """`path` starts at the row, which has this `number` in the file, or is new."""
    if Path(source.name.file).suffix.lower() in workbook.SUFFIXES:
        raise InputError(Problem(_ELSEWHERE, str(source.name)))
    file = file_in(folder, source.name.file)
    table = TableText(_editable_text(file), columns_of(source.marker))
    keys = path[1:]
    if number and not keys and value is None:
        table.remove(number)
        return Rewriting(file, str(table), value)
    filled = table.row(number) if number else ()
    cells = {column: "" for column in filled if f"{column}.".startswith(f"{dotted(keys)}.")}
    if source.marker.keyed and not number:
        cells["id"] = str(path[0])
    value = _as_read(value, keys, source)
    for leaf, cell in _leaves(value, keys, as_written=True):
        cells[dotted(leaf)] = _without_unit(cell, source.suffixes.get(dotted(leaf), ""))
    table.change(number, cells)
    return Rewriting(file, str(table), value)


def _as_read(value: Any, keys: KeyPath, source: TableFile) -> Any:
    if isinstance(value, dict):
        return {key: _as_read(inner, (*keys, key), source) for key, inner in value.items()}
    if isinstance(value, list):
        return [_as_read(item, keys, source) for item in value]
    return with_unit(value, source.suffixes.get(dotted(keys), ""))


def _without_unit(cell: str, suffix: str) -> str:
    """The heading's unit is not repeated, so that a spreadsheet still sees a number."""
    bare = cell.replace(suffix, "")
    return bare if with_unit(bare, suffix) == cell else cell


def _differences(path: KeyPath, old: Any, new: Any) -> Iterator[tuple[KeyPath, Any]]:
    """Key by key where that is possible, which spares the comments between them."""
    if isinstance(old, dict) and isinstance(new, dict) and old and new:
        for key in dict.fromkeys([*new, *old]):
            yield from _differences((*path, key), old.get(key), new.get(key))
    elif old != new or new is None:
        yield path, new


def _changed(data: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    entries = dict(children(data))
    entries[path[0]] = _changed(value_at(entries, path[:1]), path[1:], value)
    if isinstance(path[0], int):
        return [row for row in entries.values() if row is not None]
    return entries


def _leaves(
    data: Any, path: KeyPath = (), as_written: bool = False
) -> Iterator[tuple[KeyPath, str]]:
    """Each value as a table's cell would hold it. The reader may swap a decimal comma."""
    if isinstance(data, list) and data and all(isinstance(item, str) for item in data):
        data = "; ".join(data)
    if isinstance(data, dict | list):
        for key, inner in children(data).items():
            yield from _leaves(inner, (*path, key), as_written)
    elif data is not None:
        yield path, str(data) if as_written else str(data).strip().replace(",", ".")
