"""The rows of an expanded study that stand somewhere on a map."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from withstand.formats.gis.sites import WGS84
from withstand.formats.yaml import KeyPath
from withstand.study.file_parts import TOLERANCE, Tolerance

ENDS = "origin", "destination"
ATTACHED = "sources", "consumers"
DEFAULT_TOLERANCE = 0.1
"""In metres: more than rounding and reprojection leave, and less than parallel pipes lie apart."""


class Feature(NamedTuple):
    table: str
    id: str
    cells: dict[str, Any]
    place_keys: tuple[str, ...]
    crs: str
    """Empty if it has none, or no place."""
    stated_tolerance: float | None

    @property
    def path(self) -> KeyPath:
        return self.table, self.id

    @property
    def geometry(self) -> str:
        text = self.cells.get("geometry")
        return text if isinstance(text, str) else ""

    @property
    def tolerance(self) -> float:
        """In metres."""
        return DEFAULT_TOLERANCE if self.stated_tolerance is None else self.stated_tolerance

    def has(self, *keys: str) -> bool:
        return None not in map(self.cells.get, keys)


def records_of(data: dict[str, Any], table: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """What is not a record is left for the schema to name."""
    rows = data.get(table)
    for name, cells in rows.items() if isinstance(rows, dict) else ():
        if isinstance(cells, dict):
            yield name, cells


def features_of(data: dict[str, Any], table: str, lacking: Sequence[str] = ()) -> list[Feature]:
    """Those that lack any of these keys, or else all. Every row gives up its part's tolerance."""
    features = []
    for name, cells in records_of(data, table):
        tolerance = None
        if isinstance(cells.get(TOLERANCE), Tolerance):
            tolerance = cells.pop(TOLERANCE).metres
        if not lacking or None in map(cells.get, lacking):
            features.append(Feature(table, name, cells, *_place(cells, data), tolerance))
    return features


def word_in(cells: dict[str, Any], key: str) -> str:
    """With its spaces tidied, as the schema will read it. Empty if there is none."""
    value = cells.get(key)
    return "" if value is None else unicodedata.normalize("NFC", " ".join(str(value).split()))


def _place(cells: dict[str, Any], data: dict[str, Any]) -> tuple[tuple[str, ...], str]:
    """The keys that hold it, and their system. `x` and `y` with no system only draw."""
    crs = str(cells.get("crs") or data.get("crs") or "")
    if cells.get("geometry") is not None:
        return ("geometry",), crs
    for keys, system in (("x", "y"), crs), (("longitude", "latitude"), WGS84):
        if system and None not in map(cells.get, keys):
            return keys, system
    return (), ""
