"""Reading scattered cells of a raster, from only the blocks that hold them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, Interleaving, MaskFlags
from rasterio.windows import Window

from withstand.core.arrays import Bools, Ints
from withstand.core.errors import InputError, Problem
from withstand.formats.gis.raster_opening import Dataset, offline_gdal

_WINDOW_CELLS = 2**20
_CELLS_PER_THREAD = 2**23
"""Fewer than these do not repay a thread and a handle."""
_MOST_THREADS = 4
_LARGEST_SHARED_BLOCK = 2**24
_LARGEST_BLOCK = 2**30
"""In bytes. GDAL holds a block whole."""


class BlockReader:
    """Make it within `offline_gdal`. `reopen` gives a further handle, since a thread needs one."""

    def __init__(self, dataset: Dataset, reopen: Callable[[], Dataset], name: str) -> None:
        self._handles = [dataset]
        self._reopen = reopen
        self._name = name
        self._block_rows, self._block_columns = dataset.block_shapes[0]
        self._block_cells = self._block_rows * self._block_columns
        block_bytes = self._block_cells * np.dtype(dataset.dtypes[0]).itemsize
        if dataset.driver == "GTiff" and dataset.interleaving == Interleaving.pixel:
            block_bytes *= dataset.count
        if block_bytes > _LARGEST_BLOCK:
            message = (
                f"it is stored in blocks of {block_bytes / 2**30:.1f} GB, too large to read. "
                "Export it as a tiled GeoTIFF, and name that in `file`."
            )
            raise InputError(Problem(message, name))
        # The NetCDF library has one lock, and an ASCII grid must be read from its start.
        self._allows_threads = dataset.driver == "GTiff" and block_bytes <= _LARGEST_SHARED_BLOCK
        # GDAL itself heeds an alpha band only in some types, and not beside a no-data value.
        colours = dataset.colorinterp
        self.alpha_band = dataset.count if ColorInterp.alpha in colours[1:][-1:] else None
        implied = {MaskFlags.all_valid, MaskFlags.nodata, MaskFlags.alpha}
        self._has_mask = [implied.isdisjoint(flags) for flags in dataset.mask_flag_enums]

    def close(self) -> None:
        for handle in self._handles[1:]:
            handle.close()

    def read(self, band: int, columns: Ints, rows: Ints) -> tuple[NDArray[Any], Bools]:
        """The stored numbers, and which of them a mask hides."""
        stored = np.empty(len(rows), self._handles[0].dtypes[band - 1])
        is_masked = np.zeros(len(rows), bool)
        if not len(rows):
            return stored, is_masked
        groups, blocks = self._grouped(columns, rows)

        def read_groups(handle: Dataset, share: list[Ints]) -> None:
            with offline_gdal(self._name):
                for group in share:
                    cells = self._read_window(handle, band, columns[group], rows[group])
                    stored[group], is_masked[group] = cells

        threads = self._threads_for(blocks)
        with offline_gdal(self._name):
            while len(self._handles) < threads:
                self._handles.append(self._reopen())
            if threads == 1:
                read_groups(self._handles[0], groups)
            else:
                with ThreadPoolExecutor(threads) as pool:
                    shares = [groups[thread::threads] for thread in range(threads)]
                    list(pool.map(read_groups, self._handles, shares))
        return stored, is_masked

    def _threads_for(self, blocks: int) -> int:
        if not self._allows_threads:
            return 1
        worthwhile = blocks * self._block_cells // _CELLS_PER_THREAD
        return max(1, min(worthwhile, os.cpu_count() or 1, _MOST_THREADS))

    def _grouped(self, columns: Ints, rows: Ints) -> tuple[list[Ints], int]:
        """The points of each window, and the number of blocks that hold any.

        A window is a run of such blocks: tiles side by side, or strips one below another.
        """
        across = -(-self._handles[0].width // self._block_columns)
        # A gap in the numbers ends a run at the end of a row of tiles.
        stride = across + 1 if across > 1 else 1
        blocks = rows // self._block_rows * stride + columns // self._block_columns
        order = np.argsort(blocks)
        blocks = blocks[order]
        steps = np.diff(blocks)
        windows = blocks // max(1, _WINDOW_CELLS // self._block_cells)
        starts = np.flatnonzero((steps > 1) | (np.diff(windows) > 0)) + 1
        groups: list[Ints] = [order[start:end] for start, end in pairwise([0, *starts, len(order)])]
        return groups, int(np.count_nonzero(steps)) + 1

    def _read_window(
        self, handle: Dataset, band: int, columns: Ints, rows: Ints
    ) -> tuple[NDArray[Any], Bools]:
        left = int(columns.min())
        top = int(rows.min())
        window = Window(left, top, int(columns.max()) + 1 - left, int(rows.max()) + 1 - top)
        places = rows - top, columns - left
        stored = handle.read(band, window=window)[places]
        is_masked = np.zeros(len(rows), bool)
        if self._has_mask[band - 1]:
            is_masked |= handle.read_masks(band, window=window)[places] == 0
        if self.alpha_band:
            is_masked |= handle.read(self.alpha_band, window=window)[places] == 0
        return stored, is_masked
