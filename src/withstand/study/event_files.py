"""The files that events name, read into the study."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from withstand.core import units
from withstand.core.errors import InputError, Problem
from withstand.formats.tables import Columns, Row, plain_heading, read_headed_table
from withstand.formats.text import file_in
from withstand.formats.yaml import KeyPath
from withstand.study.column_units import split_heading
from withstand.study.paths import value_at
from withstand.study.places import Problems
from withstand.study.shakemaps import read_shakemap
from withstand.study.unit_rows import in_units, stated_units

VALUE_COLUMNS = {"intensities": "intensity", "failures": "probability", "damage": "state"}


_Events = Iterable[tuple[KeyPath, dict[str, Any]]]


def listed_events(path: KeyPath, events: Any) -> _Events:
    """What is not a list of records is left for the schema to name."""
    rows = enumerate(events if isinstance(events, list) else ())
    return [((*path, number), event) for number, event in rows if isinstance(event, dict)]


def add_event_files(
    events: _Events,
    hazards: Any,
    tables: list[Any],
    folder: Path,
    problems: Problems,
    has_crs: bool = False,
) -> None:
    """A ShakeMap is read at each row of `tables` that has a longitude and a latitude.

    If the study `has_crs`, it becomes a map with no scatter, which can be read at any place.
    """
    for path, event in events:
        try:
            for key, column in VALUE_COLUMNS.items():
                if isinstance(file := event.get(key), str):
                    event[key] = {}
                    rows = _rows(file, column, folder)
                    event[key] = _by_id(rows, column, (*path, key), problems)
            if isinstance(event.get("shakemap"), str) and has_crs and "map" not in event:
                event["map"] = event.pop("shakemap")
                event.setdefault("scatter", 0)
            elif isinstance(event.get("shakemap"), str):
                file = file_in(folder, event.pop("shakemap"))
                hazard = value_at(hazards, (str(event.get("hazard")),))
                event["accelerations"] = _at_places(file, hazard, tables)
        except InputError as error:
            problems.include(error)


def _rows(file: str, column: str, folder: Path) -> list[Row]:
    names = ["id", column]

    def match(heading: str) -> str | None:
        if plain_heading(split_heading(heading)[0]) == column:
            return column
        return plain_heading(heading) if plain_heading(heading) in names else None

    columns = Columns(names, match, lambda name: name not in ("id", "state"), required=names)
    table = read_headed_table(file, folder, columns)
    in_heading = {column: split_heading(table.headings[column])[1]}
    kinds = {"id": "id", "state": "id", "intensity": "intensity", "probability": "probability"}
    stated = stated_units(table, in_heading, kinds.__getitem__)
    return in_units(table.rows, stated, kinds.__getitem__).rows


def _by_id(rows: list[Row], column: str, path: KeyPath, problems: Problems) -> dict[str, str]:
    found: dict[str, str] = {}
    for position, cells in rows:
        for key in (key for key in ("id", column) if key not in cells):
            message = f'it has no "{key}". Give one, or remove the row.'
            raise InputError(Problem(message, str(position)))
        name = cells["id"]
        if name in found:
            first = problems.places.rows[*path, name]
            raise InputError(Problem(f'"{name}" is also in {first}. Remove one.', str(position)))
        found[name] = cells[column]
        problems.places.rows[*path, name] = position
    return found


def _at_places(file: Path, hazard: object, tables: list[Any]) -> dict[str, dict[str, float]]:
    """Rows that are off the map, or have no place, are left for the analysis to name."""
    places = {}
    for name, row in (row for table in tables if isinstance(table, dict) for row in table.items()):
        try:
            places[name] = [units.parse_number(row[key]) for key in ("longitude", "latitude")]
        except (KeyError, TypeError, ValueError):
            continue
    longitude, latitude = np.reshape(list(places.values()), (-1, 2)).T
    return {
        measure: {
            name: value
            for name, value in zip(places, values.tolist(), strict=True)
            if np.isfinite(value)
        }
        for measure, values in read_shakemap(file, hazard, longitude, latitude).items()
    }
