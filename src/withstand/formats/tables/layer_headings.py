"""Which field of a layer each column of a table is read from."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from withstand.core.errors import InputError, Problem, listed, unknown
from withstand.formats.gis.layers import Layer
from withstand.formats.tables.model import NOTES, Columns, plain_heading

_LONGEST_NAME = 10
"""Of a shapefile's field, in bytes."""
_RENAMED = re.compile(r"(.{8})_[1-9]|(.{8})[1-9]\d|(.{7})_[1-9]\d")
"""What GDAL and ArcGIS make of the later fields whose cut names would be the same."""
_HOUSEKEEPING = re.compile(
    r"(ogc_|orig_)?fid(_\d*)?|id|gid|oid_?|objectid(_\d+)?|global_?id|gdb_geomattr_data"
    r"|shape[_.]?(st)?_?(len(g|gth)?|le_\d|area?|ar_\d)(_|\(\))?|_index_level_\d+_"
    r"|(created|last_edited)_(user|date)|created_(us|da)|last_edite|last_edi_1"
)


class Field(NamedTuple):
    name: str
    heading: str
    """Its name, its alias, or the name that it had before it was cut."""
    is_code: bool = False
    """Whether its codes are wanted, and not their descriptions."""


def fields_by_column(layer: Layer, columns: Columns) -> dict[str, Field]:
    """A field's name takes precedence over another's alias."""
    fields: dict[str, Field] = {}
    faults = []
    wanted = set(map(plain_heading, columns.names))
    for name in layer.columns:
        if _HOUSEKEEPING.fullmatch(plain_heading(name)) and plain_heading(name) not in wanted:
            continue
        try:
            heading = _uncut(name, layer, columns) if layer.cuts_names else name
        except ValueError as error:
            faults.append(str(error))
            continue
        column = columns.match(heading)
        if column in fields:
            faults.append(_twice(fields[column].name, name, heading))
        elif column is not None:
            fields[column] = Field(name, heading)
        elif not (columns.has_others or _is_expected(name, layer, columns)):
            faults.append(unknown("column", name, columns.names))
    by_name = dict(fields)
    read = {field.name for field in by_name.values()}
    for field in _other_headings(layer):
        column = columns.match(field.heading)
        if column is None or column in by_name or (field.name in read and not columns.has_others):
            continue
        if column in fields:
            faults.append(_twice(fields[column].name, field.name, field.heading))
        fields[column] = field
    missing = [heading for heading in columns.required if columns.match(heading) not in fields]
    if not faults:
        headings = [*layer.columns, *layer.aliases.values()]
        faults = [unknown("column", heading, headings) for heading in missing]
    if faults:
        raise InputError(*(Problem(fault, str(layer.name)) for fault in dict.fromkeys(faults)))
    return fields


def names_cut_to(name: str, columns: Columns) -> list[str]:
    """The table's headings that a shapefile would store under this name, once for each column."""
    plain = plain_heading(name)
    headings = {
        columns.match(heading): heading for heading in columns.names if plain in _cut_forms(heading)
    }
    return list(headings.values())


def _cut_forms(heading: str) -> set[str]:
    by_bytes = heading.encode()[:_LONGEST_NAME].decode(errors="ignore")
    return {plain_heading(heading[:_LONGEST_NAME]), plain_heading(by_bytes)}


def _uncut(name: str, layer: Layer, columns: Columns) -> str:
    """Raises `ValueError` if it cannot be told which heading the field had."""
    choices = names_cut_to(name, columns)
    if len(choices) > 1:
        raise ValueError(
            f'a shapefile cuts names at {_LONGEST_NAME} characters, so "{name}" could be '
            f'{listed(choices, "or")}. Under "columns", give each key the name that the file '
            "has for it. Or use a GeoPackage."
        )
    if not choices or plain_heading(choices[0]) == plain_heading(name):
        return name
    if twins := [other for other in layer.columns if other != name and _is_renamed(other, name)]:
        raise ValueError(
            f'a shapefile cuts names at {_LONGEST_NAME} characters, so "{choices[0]}" could be '
            f'{listed([name, *twins], "or")}. Under "columns", name the one that is meant.'
        )
    return choices[0]


def _is_renamed(other: str, name: str) -> bool:
    if not (renamed := _RENAMED.fullmatch(other)):
        return False
    stem = next(filter(None, renamed.groups()))
    return name.casefold().startswith(stem.casefold())


def _is_expected(name: str, layer: Layer, columns: Columns) -> bool:
    alias = layer.aliases.get(name)
    return plain_heading(name) in NOTES or bool(alias and columns.match(alias))


def _other_headings(layer: Layer) -> Iterator[Field]:
    for name in layer.columns:
        headings = {plain_heading(text): text for text in (layer.aliases.get(name, name), name)}
        for heading in headings.values():
            if heading != name:
                yield Field(name, heading)
            if name in layer.coded:
                yield Field(name, f"{heading} code", is_code=True)


def _twice(first: str, second: str, heading: str) -> str:
    return f'the fields "{first}" and "{second}" both stand for "{heading}". Rename one.'
