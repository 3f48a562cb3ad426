"""From a study as it is written to the plain form that the schema reads.

Table files are read in, rows with ids become mappings, and short forms are spelled out. Each such
step notes in `Places.written` where its result stands in the file, so that it can be edited there.
"""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from withstand.core.errors import InputError
from withstand.formats.grids import library_of
from withstand.formats.positions import RowPosition
from withstand.formats.tables import table_name
from withstand.formats.yaml import KeyPath
from withstand.study.file_parts import Reading, part_rows, plain_rows
from withstand.study.format import Format
from withstand.study.inventories import add_inventories
from withstand.study.mapped import FILE
from withstand.study.open_psa import add_open_psa
from withstand.study.paths import value_at
from withstand.study.places import Problems, TableFile, Written
from withstand.study.schema.designs import BowTie
from withstand.study.schema.fields import Record, Tabular, parse_id
from withstand.study.schema.incidents import Incident
from withstand.study.schema.judgements import Comparison, Effect, Rating
from withstand.study.shapes import shape_of
from withstand.study.table_files import nested, read_rows
from withstand.study.unit_rows import UnitRows

_ANSWERS: dict[str, tuple[type[Record], set[str]]] = {
    "ratings": (Rating, {"rating"}),
    "comparisons": (Comparison, {"more_important", "times"}),
    "effects": (Effect, {"change"}),
}


def expand(
    written: Mapping[str, Any], form: Format, folder: Path, problems: Problems
) -> dict[str, Any]:
    assumed_unit = (
        str(value_at(written, ("time", "unit")) or "hour") if form.assumes_units else None
    )
    crs = written.get("crs") if "crs" in form.schema.model_fields else None
    expansion = _Expansion(Reading(folder, assumed_unit, str(crs) if crs else None), problems)
    data = expansion.tables_of(form.schema, _plain(written), ())
    if isinstance(scenarios := data.get("scenarios"), dict):
        kind = shape_of(form.schema).at(("scenarios", "any")).record
        assert kind is not None
        data["scenarios"] = {
            name: expansion.scenario(scenario, kind, ("scenarios", name))
            for name, scenario in expansion.by_id(scenarios, ("scenarios",)).items()
        }
    if isinstance(bow_ties := data.get("bow_ties"), dict):
        data["bow_ties"] = {
            name: expansion.tables_of(BowTie, each, ("bow_ties", name))
            if isinstance(each, dict)
            else each
            for name, each in expansion.by_id(bow_ties, ("bow_ties",)).items()
        }
    if isinstance(incident := data.get("incident"), dict):
        expansion.tables_of(Incident, incident, ("incident",))
    expansion.questionnaires(data)
    add_inventories(data, folder, problems)
    form.read_files(data, folder, problems)
    add_open_psa(data, folder, problems)
    if isinstance(analyses := data.get("analyses"), dict):
        data["analyses"] = {name: {} if o is None else o for name, o in analyses.items()}
    return data


def _plain(value: Any) -> Any:
    """A copy in dicts and lists, for studies put together in Python."""
    if isinstance(value, str | float) or library_of(value):
        return value
    if isinstance(value, Record):
        return value.model_dump(mode="json", exclude_defaults=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "iterrows"):  # a DataFrame, told without importing pandas
        rows = value.astype(object).iterrows()
        return [nested(_plain(row.dropna().to_dict())) for _, row in rows]
    return str(value) if isinstance(value, Path | date) else value


class _Expansion:
    def __init__(self, reading: Reading, problems: Problems) -> None:
        self._reading = reading
        self._problems = problems
        self._places = problems.places

    def tables_of(
        self, record: type[Record], data: dict[str, Any], path: KeyPath
    ) -> dict[str, Any]:
        for key, field in record.model_fields.items():
            for marker in field.metadata:
                if isinstance(marker, Tabular) and key in data:
                    data[key] = self._table(data[key], marker, (*path, key))
        return data

    def scenario(self, written: Any, kind: type[Record], path: KeyPath) -> Any:
        if isinstance(written, list | str):
            for index, event in enumerate(written if isinstance(written, list) else ()):
                keys = event if isinstance(event, dict) else ()
                self._places.move((*path, index), (*path, "events", index), keys)
            in_yaml = self._places.yaml_path(path)
            self._places.written[path] = Written(in_yaml, short_for="events")
            self._places.written[*path, "events"] = Written(in_yaml)
            written = {"events": written}
        return self.tables_of(kind, written, path) if isinstance(written, dict) else written

    def questionnaires(self, data: dict[str, Any]) -> None:
        """Move the answered rows of each expert's workbook into the study's tables."""
        experts = data.get("experts")
        for name, expert in experts.items() if isinstance(experts, dict) else ():
            if not isinstance(expert, dict) or not isinstance(expert.get("answers"), str):
                continue
            book = expert.pop("answers")
            answered = 0
            for table, (record, answer) in _ANSWERS.items():
                sheet = f"{book}#{table.capitalize()}"
                for position, cells in self._rows(sheet, Tabular(record), may_be_empty=True).rows:
                    if cells.keys() & answer and isinstance(data.setdefault(table, []), list):
                        self._places.rows[table, len(data[table])] = position
                        data[table].append(cells | {"expert": name})
                        answered += 1
            if not answered:
                self._problems.warn(("experts", name, "answers"), f"{book} holds no answers.")

    def by_id(self, written: dict[str, Any], path: KeyPath) -> dict[str, Any]:
        return self._keyed([(key, key, record) for key, record in written.items()], path)

    def _table(self, written: Any, marker: Tabular, path: KeyPath) -> Any:
        if isinstance(written, dict) and isinstance(written.get(FILE), str):
            written = [written]
        if isinstance(written, str):
            written = self._read(written, marker, path)
        elif isinstance(written, list):
            written = self._listed(written, marker, path)
        elif written is None:
            self._problems.add(path, "the table is empty. Add rows, or remove this key.")
            written = []
        if marker.keyed and isinstance(written, list):
            rows = [row if isinstance(row, dict) else {"id": row} for row in written]
            return self._keyed([(i, row.pop("id", None), row) for i, row in enumerate(rows)], path)
        return self.by_id(written, path) if marker.keyed and isinstance(written, dict) else written

    def _rows(self, reference: str, marker: Tabular, may_be_empty: bool = False) -> UnitRows:
        try:
            return read_rows(reference, self._reading.folder, marker, may_be_empty)
        except InputError as error:
            self._problems.include(error)
            return UnitRows([])

    def _read(self, reference: str, marker: Tabular, path: KeyPath) -> list[dict[str, Any]]:
        table = plain_rows(reference, marker, self._reading, path, self._problems)
        file = TableFile(table_name(reference), marker, table.suffixes)
        self._places.written[path] = Written(self._places.yaml_path(path), file=file)
        self._places.rows.update({(*path, n): row.position for n, row in enumerate(table.rows)})
        return self._records(table, path, first=0)

    def _listed(self, parts: list[Any], marker: Tabular, path: KeyPath) -> list[Any]:
        """Rows written in place, and those of files with columns of their own."""
        has_files = any(isinstance(part, dict) and FILE in part for part in parts)
        if not has_files and not marker.keyed:
            return parts
        in_yaml = self._places.yaml_path(path)
        self._places.written[path] = Written(in_yaml, length=len(parts))
        rows: list[Any] = []
        places: list[RowPosition | str] = []
        for index, part in enumerate(parts):
            if isinstance(part, dict) and FILE in part:
                table = part_rows(part, marker, self._reading, (*path, index), self._problems)
                rows += self._records(table, path, first=len(rows))
                places += [row.position for row in table.rows]
            else:
                short_for = "id" if marker.keyed and not isinstance(part, dict) else None
                self._places.written[*path, len(rows)] = Written((*in_yaml, index), short_for)
                rows.append(part)
                places.append(self._places.describe((*path, index)))
        if has_files:
            self._places.lines = self._places.without((*path, n) for n in range(len(parts))).lines
            self._places.rows.update({(*path, n): place for n, place in enumerate(places)})
        return rows

    def _records(self, table: UnitRows, path: KeyPath, first: int) -> list[dict[str, Any]]:
        """A file's rows, which take the positions from `first` in the table at `path`."""
        for index, stated in enumerate(table.flow_units, first):
            if stated:
                self._places.flow_units[*path, index] = stated
        return [nested(row.cells) for row in table.rows]

    def _keyed(self, entries: list[tuple[str | int, Any, Any]], path: KeyPath) -> dict[str, Any]:
        records: dict[str, Any] = {}
        for position, written_id, record in entries:
            place = (*path, position)
            try:
                name = parse_id("" if written_id is None else written_id)
            except ValueError as error:
                self._problems.add((*place, "id"), f"{error} Give the row one.")
                continue
            if name in records:
                first = self._places.describe((*path, name))
                self._problems.add(place, f'"{name}" is already defined ({first}). Rename one.')
                continue
            records[name] = {} if record is None else record
            self._places.move(place, (*path, name), record if isinstance(record, dict) else ())
            if in_list := self._places.written.pop(place, None):
                self._places.written[*path, name] = in_list._replace(id=name)
            elif isinstance(position, str) and position != name:  # its spaces were tidied
                self._places.written[*path, name] = Written(self._places.yaml_path(place))
        return records
