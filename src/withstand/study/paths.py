"""Values of a study named by their paths, such as `components.pump *.restoration`.

`*` stands for any text in an id or for any row, and `table(key=value)` for the rows that match.
"""

import re
from collections.abc import Iterator, Mapping
from fnmatch import translate
from typing import Any

from withstand.core.errors import InputError, unknown
from withstand.formats.yaml import KeyPath
from withstand.study.schema.fields import Record

_LONGEST = 2000
_FIRST_PART = re.compile(r"([^.(]*(?:\([^=)]*\)[^.(]*)*)(?:\(([^)]*=[^)]*)\))?(?:\.|$)")


def children(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Record):
        return value.__dict__
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    return value if isinstance(value, Mapping) else {}


def value_at(data: Any, path: KeyPath) -> Any:
    """None where there is none."""
    for part in path:
        if isinstance(data, list | tuple):  # without going through all its rows
            data = data[part] if isinstance(part, int) and 0 <= part < len(data) else None
        else:
            data = children(data).get(part)
    return data


def replaced_at(data: Any, path: KeyPath, value: Any) -> Any:
    """A copy with one value replaced, and not checked. It shares all that is off the path."""
    if not path:
        return value
    key = path[0]
    before = value_at(data, (key,))
    if (inner := replaced_at(before, path[1:], value)) is before:
        return data
    if isinstance(data, Record):
        return data.model_copy(update={str(key): inner})
    if isinstance(data, tuple):
        return tuple(inner if number == key else row for number, row in enumerate(data))
    return {**data, key: inner}


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def find(data: Any, written: str) -> list[KeyPath]:
    """Every path that fits. Only the last key may be one that has no value yet.

    >>> find({"pumps": {"no. 1": {"size": 3}, "no. 2": {"size": 4}}}, "pumps(size=4).size")
    [('pumps', 'no. 2', 'size')]
    """
    if len(written) > _LONGEST:
        raise InputError(f"a path may have {_LONGEST:,} characters. Shorten it.")
    if not (found := list(_fitting(data, written))):
        raise InputError(f'nothing in the study fits "{written}". Check its ids and values.')
    return found


def _fitting(data: Any, rest: str) -> Iterator[KeyPath]:
    if not rest:
        yield ()
        return
    known = {str(key): key for key in children(data)}
    # An id may hold dots and brackets itself, so whole ids are tried first.
    ends = [len(rest), *(dot.start() for dot in reversed(list(re.finditer(r"\.", rest))))]
    if whole := next((rest[:end] for end in ends if rest[:end] in known), None):
        key = known[whole]
        yield from ((key, *p) for p in _fitting(value_at(data, (key,)), rest[len(whole) + 1 :]))
        return
    if not (first := _FIRST_PART.match(rest)):
        raise InputError(f'"{rest}" is not a path. Write one such as components.pump.failure.')
    name = first[1]
    tests = first[2]
    after = rest[first.end() :]
    pattern = re.compile(translate(re.sub(r"[?\[]", r"[\g<0>]", name)))  # only * is special
    keys = [key for text, key in known.items() if pattern.fullmatch(text)]
    if not keys and "*" not in name:
        if after or tests or not (data is None or isinstance(data, Mapping)):
            raise InputError(unknown("row" if isinstance(data, tuple) else "key", name, known))
        yield (name,)
    for key in keys:
        table = value_at(data, (key,))
        for way in _rows(table, tests) if tests else [()]:
            yield from ((key, *way, *p) for p in _fitting(value_at(table, way), after))


def _rows(table: Any, tests: str) -> Iterator[KeyPath]:
    wanted = [[word.strip() for word in test.partition("=")[::2]] for test in tests.split("&")]
    for key, row in children(table).items():
        cells = children(row)
        if absent := [column for column, _ in wanted if column not in cells]:
            raise InputError(unknown("key", absent[0], map(str, cells)))
        if all(value in _spellings(cells[column]) for column, value in wanted):
            yield (key,)


def _spellings(cell: Any) -> set[str]:
    """A cell with several values fits each of them."""
    values = cell if isinstance(cell, tuple) else (cell,)
    texts = {"" if value is None else str(value) for value in values or (None,)}
    return texts | {text.removesuffix(".0") for text in texts}
