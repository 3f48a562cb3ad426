"""Where each value of a study was written, and the problems found there."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from withstand.core.errors import CellAddress, InputError, Problem, unknown
from withstand.core.repeats import once_for_each_cause
from withstand.formats.positions import RowPosition, TableName
from withstand.formats.yaml import KeyPath
from withstand.study.schema.fields import Tabular

_T = TypeVar("_T")
_MOST_HINTS = 100  # each compares a name with all the others


class TableFile(NamedTuple):
    """A file that holds a whole table under the schema's headings, and how it was read."""

    name: TableName
    marker: Tabular
    suffixes: Mapping[str, str]
    """By column, the unit that its heading puts after a bare number."""


class AssetFile(NamedTuple):
    """Where a portfolio's assets stand."""

    positions: Sequence[RowPosition]
    headings: Mapping[str, str]
    """By key."""


class Written(NamedTuple):
    """Where and how a part of the expanded study stands in the YAML file."""

    path: KeyPath
    short_for: str | None = None
    """For a record that is written as one value, the key of that value."""
    id: str | None = None
    """For a row that is known by its id but written in a list, that id."""
    length: int | None = None
    """For a table that is written as a list, the position that a new row takes."""
    file: TableFile | None = None
    """For a table that is written as the name of a file."""


@dataclass
class Places:
    """File and line, or file and row, by path within the study."""

    lines: dict[KeyPath, str] = field(default_factory=dict)
    rows: dict[KeyPath, RowPosition | str] = field(default_factory=dict)
    """A row that is written among mapped files has its line here, as text."""
    aliases: dict[KeyPath, KeyPath] = field(default_factory=dict)
    """For the rows of `uncertain` that were written in place of a number, that number."""
    headings: dict[tuple[str | int, TableName, str], str] = field(default_factory=dict)
    """By table, file and key, the heading under which a mapped file has it."""
    flow_units: dict[KeyPath, Mapping[str, str]] = field(default_factory=dict)
    """By row and key, the unit that its column gave to a capacity or a demand."""
    written: dict[KeyPath, Written] = field(default_factory=dict)
    """The parts that were spelled out from a short form. All else is where its path says."""
    assets: dict[str, AssetFile] = field(default_factory=dict)
    """By portfolio."""
    file_warnings: list[Problem] = field(default_factory=list)
    """About how its files were read. The files are read once, and each run repeats these."""
    warned: set[Problem] = field(default_factory=set)
    """The warnings that loading has logged, which a run need not log again."""
    types_as_loaded: dict[str, Sequence[str]] = field(default_factory=dict)
    """By component, before any edit. `failure_records` are about these."""
    folder: Path = field(default_factory=Path)
    """That of its files, from which an edit may need a map to be read again."""
    is_confined: bool = False
    """Whether no file outside that folder may be read, as in the workbench."""
    map_readings: dict[str, Any] = field(default_factory=dict)
    """By fingerprint, so that repeated runs read each map once."""

    def describe(self, path: KeyPath) -> str:
        """The place of a value, or of the nearest thing around it that was written."""
        path = self.aliases.get(path[:2], path)
        for length in range(len(path), -1, -1):
            start = path[:length]
            if row := self.rows.get(start):
                column = ".".join(part for part in path[length:] if isinstance(part, str))
                if isinstance(row, RowPosition):
                    column = self.headings.get((path[0], row.table, column), column)
                return f'{row}, column "{column}"' if column else str(row)
            if start in self.lines:
                keys = [part for part in start if isinstance(part, str)]
                return self.lines[start] + (f', key "{keys[-1]}"' if keys else "")
        return ".".join(map(str, path))

    def cell_at(self, path: KeyPath) -> CellAddress | None:
        """That of a value in a table, whether in a file or written in the study."""
        for length in range(len(path), 0, -1):
            if isinstance(row := self.rows.get(path[:length]), RowPosition):
                column = ".".join(part for part in path[length:] if isinstance(part, str))
                return CellAddress(str(row.table), column, row.number)
        if len(path) < 3:
            return None
        row_name = path[1] if isinstance(path[1], str) else f"no. {path[1] + 1}"
        return CellAddress(str(path[0]), ".".join(map(str, path[2:])), row_name)

    def written_at(self, path: KeyPath) -> tuple[Written, KeyPath]:
        """The nearest part around a value that was spelled out, and the way on from there."""
        for length in range(len(path), 0, -1):
            if path[:length] in self.written:
                return self.written[path[:length]], path[length:]
        return Written(()), path

    def yaml_path(self, path: KeyPath) -> KeyPath:
        written, rest = self.written_at(path)
        return (*written.path, *rest)

    def move(self, old: KeyPath, new: KeyPath, keys: Iterable[str]) -> None:
        """Let a record and its keys be found at another path."""
        for tail in (), *((key,) for key in keys):
            if (*old, *tail) in self.lines:
                self.lines[*new, *tail] = self.lines[*old, *tail]
        if old in self.rows:
            self.rows[new] = self.rows[old]
        if old in self.flow_units:
            self.flow_units[new] = self.flow_units.pop(old)

    def without(self, paths: Iterable[KeyPath]) -> "Places":
        """A copy for a study in which these values were replaced."""
        gone = set(paths)

        def kept(known: dict[KeyPath, _T]) -> dict[KeyPath, _T]:
            return {
                path: place
                for path, place in known.items()
                if gone.isdisjoint(path[:length] for length in range(len(path) + 1))
            }

        changed = {path: f"the change to {'.'.join(map(str, path))}" for path in gone}
        return Places(
            kept(self.lines) | changed,
            kept(self.rows),
            dict(self.aliases),
            self.headings,
            folder=self.folder,
            is_confined=self.is_confined,
            map_readings=self.map_readings,
        )

    def __eq__(self, other: object) -> bool:
        # Two studies that say the same are equal, wherever they were written.
        return isinstance(other, Places)


def _same_path(path: KeyPath) -> KeyPath:
    return path


class Origins(NamedTuple):
    """How a converted study leads back to the one that was written."""

    path: Callable[[KeyPath], KeyPath] = _same_path
    words: Mapping[str, str] = {}
    """The written study's own terms for those of a message."""


class Problems:
    """Collects what is wrong with a study, so that the user hears of all of it at once.

    `doubtful` holds the paths of values that could not be read. What seems wrong or missing
    because of them is not reported.
    """

    def __init__(self, places: Places) -> None:
        self.places = places
        self.doubtful: set[KeyPath] = set()
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[Problem, None] = {}
        self.origins = Origins()
        self._hints: dict[tuple[str, str], str] = {}

    def through(self, origins: Origins) -> "Problems":
        """A view that adds to these problems, and takes the paths of a converted study."""
        view = copy.copy(self)
        view.origins = origins
        return view

    def add(self, path: KeyPath, message: str) -> None:
        if not self.is_doubtful(path):
            self.errors[self.problem(path, message)] = None

    def doubt(self, path: KeyPath) -> None:
        """Say that a value could not be read, so that what seems missing is not reported."""
        self.doubtful.add(self.origins.path(path))

    def is_doubtful(self, path: KeyPath) -> bool:
        written = self.origins.path(path)
        return any(written[:length] in self.doubtful for length in range(len(written) + 1))

    def missing(self, path: KeyPath, message: str) -> None:
        if not self.doubtful:
            self.add(path, message)

    def warn(self, path: KeyPath, message: str) -> None:
        self.warnings[self.problem(path, message)] = None

    def exists(self, path: KeyPath, kind: str, name: str, known: Iterable[str]) -> bool:
        """Whether a name is known. If not, that is a problem."""
        if name not in known:
            if len(self.errors) <= _MOST_HINTS:
                self._hints[kind, name] = unknown(kind, name, known)
            self.add(path, self._hints.get((kind, name), f'there is no {kind} "{name}".'))
        return name in known

    def include(self, error: InputError) -> None:
        self.errors.update(dict.fromkeys(error.problems))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*once_for_each_cause(self.errors))

    def cautions(self) -> list[Problem]:
        """The warnings, one for each cause."""
        return once_for_each_cause(self.warnings)

    def sound(self, model: _T | None) -> _T:
        """What a reader gave, which is None only if it found errors. Those are raised."""
        self.raise_errors()
        assert model is not None
        return model

    def problem(self, path: KeyPath, message: str) -> Problem:
        path = self.origins.path(path)
        for term, written in self.origins.words.items():
            message = message.replace(term, written)
        path = self.places.aliases.get(path[:2], path)
        return Problem(message, self.places.describe(path), path, self.places.cell_at(path))
