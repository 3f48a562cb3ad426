"""A GeoPackage: its layers and their coded domains."""

import sqlite3
from contextlib import closing

from withstand.formats.gis.layers.attributes import Domain
from withstand.formats.gis.layers.files import Source, private_folder
from withstand.formats.gis.layers.gdal import read_copy
from withstand.formats.gis.layers.model import Layer

_MARK = b"SQLite format 3\0"
_APPLICATION_ID = int.from_bytes(b"GPKG", "big")
_HOUSEKEEPING = "layer_styles", "qgis_projects", "ogr_empty_table"
_LAYERS = """
    SELECT table_name FROM gpkg_contents
    WHERE lower(data_type) IN ('features', 'attributes', 'aspatial')
"""
_CODES = """
    SELECT field.column_name, code.value, code.description
    FROM gpkg_data_columns AS field
    JOIN gpkg_data_column_constraints AS code USING (constraint_name)
    WHERE lower(field.table_name) = lower(?) AND code.constraint_type = 'enum'
"""


def read(source: Source, with_shapes: bool) -> Layer:
    with private_folder() as folder:
        copy = folder / "layer.gpkg"
        source.copy(source.path, copy)
        source.check_start(copy, (_MARK,))
        # A GIS that has the file open keeps its latest edits in this log.
        if log := source.beside(f"{source.path.name}-wal"):
            source.copy(log, folder / "layer.gpkg-wal")
        try:
            with closing(sqlite3.connect(copy, isolation_level=None)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                layer = source.chosen(_layers(database))
                domains = _domains(database, layer)
                removed = _remove_extensions(database)
        except (sqlite3.Error, UnicodeError) as error:
            raise source.damaged(error) from None
        if layer.casefold() in removed:
            raise source.error(
                f'"{layer}" is a view or a virtual table that needs more than plain SQL, which '
                "could reach the network. Export it as a table."
            )
        return read_copy(source, copy, layer, with_shapes, domains)


def _layers(database: sqlite3.Connection) -> list[str]:
    names = (str(name) for (name,) in database.execute(_LAYERS))
    return [name for name in names if name.casefold() not in _HOUSEKEEPING]


def _tables(database: sqlite3.Connection) -> list[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return [str(name) for (name,) in rows]


def _domains(database: sqlite3.Connection, layer: str) -> dict[str, Domain]:
    if not {"gpkg_data_columns", "gpkg_data_column_constraints"} <= set(_tables(database)):
        return {}
    domains: dict[str, dict[str, str]] = {}
    for field, code, description in database.execute(_CODES, (layer,)):
        domains.setdefault(field, {})[str(code)] = str(description or "")
    return dict(domains)


def _remove_extensions(database: sqlite3.Connection) -> set[str]:
    """GDAL adds functions and virtual tables that open URLs. Returns what used any extension."""
    unknown = []
    for table in _tables(database):
        quoted = table.replace('"', '""')
        try:
            database.execute(f'EXPLAIN SELECT * FROM "{quoted}"').fetchall()
        except sqlite3.OperationalError:
            unknown.append(table)
    if unknown:
        database.execute("PRAGMA writable_schema = ON")
        for table in unknown:
            database.execute("DELETE FROM sqlite_master WHERE ? IN (name, tbl_name)", (table,))
    return {table.casefold() for table in unknown}
