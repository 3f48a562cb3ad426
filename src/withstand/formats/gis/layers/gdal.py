"""Reading the private copy of a layer through GDAL."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import pyogrio.errors
import pyogrio.raw

from withstand.formats.cells import Cell
from withstand.formats.gis.layers.attributes import Domain, LazyColumns, arrow_cells, described
from withstand.formats.gis.layers.files import Source
from withstand.formats.gis.layers.model import Layer
from withstand.formats.gis.layers.shapes import from_wkb, no_shapes

_FAULTS = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    pa.ArrowException,
    OSError,
    ValueError,
    UnboundLocalError,  # pyogrio's, where a coordinate system's text is not UTF-8
)
_ALIAS = b"GDAL:OGR:alternative_name"
_UNNAMED_FID = "OGC_FID"


@contextmanager
def faults_of(source: Source, copy: Path) -> Iterator[None]:
    """GDAL's warnings are about what is dropped on purpose, such as measures."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except _FAULTS as error:
        reason = str(error).replace(str(copy), source.path.name).partition("; It might help")[0]
        raise source.damaged(reason) from None


def read_copy(
    source: Source,
    copy: Path,
    layer: str | None,
    with_shapes: bool,
    domains: Mapping[str, Domain],
) -> Layer:
    """`domains` are by field."""
    with faults_of(source, copy):
        # Arrow keeps integers whole where some are null, but leaves curves as they are.
        about, table = pyogrio.raw.read_arrow(copy, layer, read_geometry=False, return_fids=True)
        shapes = no_shapes(len(table))
        crs = ""
        if with_shapes:
            stated, fids, stored, _ = pyogrio.raw.read(
                copy, layer, columns=[], force_2d=True, return_fids=True
            )
            crs = stated["crs"] or ""
            if stored is not None:
                if not np.array_equal(fids, table.column(0).to_numpy()):
                    raise source.damaged("its shapes and its attributes do not match")
                shapes = from_wkb(stored, source.name)
    if about["fid_column"] in ("", _UNNAMED_FID):
        table = table.remove_column(0)

    def cells(field: str) -> list[Cell]:
        with faults_of(source, copy):
            values = arrow_cells(_codes(table.column(table.column_names.index(field))))
        return described(values, domains[field]) if field in domains else values

    aliases = {
        field.name: field.metadata[_ALIAS].decode(errors="replace")
        for field in table.schema
        if _ALIAS in (field.metadata or ())
    }
    columns = LazyColumns(table.column_names, cells)
    if len(columns) < table.num_columns:
        raise source.error("two of its fields have the same name. Rename one.")
    coded = frozenset(domains.keys() & columns.keys())
    return Layer(source.name, layer or source.stem, crs, shapes, columns, aliases, coded)


def _codes(column: Any) -> Any:
    """GDAL gives whole codes as indices into their domain, even those that it does not have."""
    if not pa.types.is_dictionary(column.type):
        return column
    return pa.chunked_array([chunk.indices for chunk in column.chunks], column.type.index_type)
