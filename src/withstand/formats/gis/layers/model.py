"""A layer of a GIS, whichever format it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from withstand.formats.cells import Cell
from withstand.formats.gis.sites import Shapes
from withstand.formats.positions import RowPosition, TableName


@dataclass(frozen=True, eq=False)
class Layer:
    name: TableName
    """As the study wrote it."""
    title: str
    """Its name within its file, or else the file's name without the suffix."""
    crs: str
    """In its shortest form. Empty only if no feature has a shape."""
    shapes: Shapes
    """By feature, in two dimensions. None where it is null or empty."""
    columns: Mapping[str, Sequence[Cell]]
    """By field and feature. A null is "", and a value of a coded domain is a `CodedValue`."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """By field, the heading that a GIS shows for it."""
    coded: frozenset[str] = frozenset()
    """The fields that have a coded domain."""
    cuts_names: bool = False
    """Whether the format cuts the names of fields short, as a shapefile does."""

    @property
    def has_shapes(self) -> bool:
        return any(shape is not None for shape in self.shapes)

    def position(self, index: int) -> RowPosition:
        return RowPosition(self.name, index + 1, "feature")
