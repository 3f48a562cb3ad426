"""Damage that GDAL would read as zeros, as shifted cells, or only in some places."""

import math
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from withstand.core.errors import InputError, Problem
from withstand.formats.gis.raster_opening import Dataset, damaged

_ASCII_HEADER = re.compile(
    rb"(\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)[ \t]+\S+)+", re.I
)
_NUMERALS = b"0123456789+-.,eE \t\r\n\x1a"
_WORD = re.compile(rb"(?<!\S)[0-9+\-.,eE]*[^0-9+\-.,eE\s\x1a]\S*")
_NO_DATA_WORDS = b"nan", b"NaN", b"null", b"inf", b"-inf"
_NETCDF_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}
"""In bytes, by the code of a type."""


def check_tiff(dataset: Dataset, path: Path, name: str) -> None:
    """That its last block ends within the file."""
    rows, columns = dataset.block_shapes[-1]
    block = f"{(dataset.width - 1) // columns}_{(dataset.height - 1) // rows}"
    offset = dataset.get_tag_item(f"BLOCK_OFFSET_{block}", "TIFF", bidx=dataset.count)
    size = dataset.get_tag_item(f"BLOCK_SIZE_{block}", "TIFF", bidx=dataset.count)
    if int(offset or 0) + int(size or 0) > path.stat().st_size:
        raise damaged(name, "its last cells are missing")


def check_ascii_grid(dataset: Dataset, path: Path, name: str) -> None:
    """That it holds one number for each cell."""
    count = 0
    with path.open("rb") as file:
        header = _ASCII_HEADER.match(file.read(4096))
        file.seek(header.end() if header else 0)
        while chunk := file.read(2**22) + file.readline(2**26):
            _check_numbers(chunk, name)
            is_printed = np.frombuffer(b" " + chunk, np.uint8) > ord(" ")
            count += int(np.count_nonzero(is_printed[1:] > is_printed[:-1]))
    cells = dataset.width * dataset.height
    if count != cells:
        raise damaged(name, f"it has {count:,} numbers, and ncols × nrows is {cells:,}")


def _check_numbers(chunk: bytes, name: str) -> None:
    if not chunk.translate(None, _NUMERALS):
        return
    for word in dict.fromkeys(_WORD.findall(chunk)):
        if word not in _NO_DATA_WORDS:
            message = (
                f'"{word.decode("latin-1"):.20}" is not a number. For a cell with no data, write '
                "the number that the file's NODATA_value gives."
            )
            raise InputError(Problem(message, name))


def check_netcdf(path: Path, name: str) -> None:
    """That a classic file is as long as its header says. HDF5 checks the newer kind itself."""
    with path.open("rb") as file:
        signature = file.read(4)
        if not signature.startswith(b"CDF"):
            return
        try:
            length = _ClassicHeader(file, offset_size=4 * signature[3]).file_length()
        except (EOFError, LookupError):
            raise damaged(name, "its header is incomplete") from None
    if path.stat().st_size < length:
        raise damaged(name, f"it has {path.stat().st_size:,} of its {length:,} bytes")


class _ClassicHeader:
    """As Unidata's "NetCDF Classic and 64-bit Offset Format" lays it out."""

    def __init__(self, file: BinaryIO, offset_size: int) -> None:
        self._file = file
        self._offset_size = offset_size

    def file_length(self) -> int:
        records = self._integer()
        dimensions = []
        for _ in self._list():
            self._skip(self._integer())
            dimensions.append(self._integer())
        self._skip_attributes()
        ends = [0]
        record_starts = []
        record_sizes = []
        for _ in self._list():
            self._skip(self._integer())
            shape = [dimensions[self._integer()] for _ in range(self._integer())]
            self._skip_attributes()
            size = _NETCDF_SIZES[self._integer()] * math.prod(filter(None, shape))
            self._integer()  # its padded size, which overflows for large variables
            start = self._integer(self._offset_size)
            if 0 in shape:
                record_starts.append(start)
                record_sizes.append(size)
            else:
                ends.append(start + size)
        if record_sizes and 0 < records < 2**32 - 1:
            padded = sum(size + -size % 4 for size in record_sizes)
            stride = padded if len(record_sizes) > 1 else record_sizes[0]
            ends.append(record_starts[-1] + (records - 1) * stride + record_sizes[-1])
        return max(ends)

    def _integer(self, size: int = 4) -> int:
        content = self._file.read(size)
        if len(content) < size:
            raise EOFError
        return int.from_bytes(content)

    def _list(self) -> range:
        self._integer()  # what it is a list of
        return range(self._integer())

    def _skip(self, size: int) -> None:
        self._file.seek(size + -size % 4, 1)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._integer())
            item_size = _NETCDF_SIZES[self._integer()]
            self._skip(item_size * self._integer())
