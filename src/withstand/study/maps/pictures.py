"""A coarse picture of a map around the sites, which the report draws under them."""

import base64
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats
from withstand.study.schema.maps import Picture

_CELLS = 200
_MARGIN = 0.12
_LEAST_SPAN = 0.005  # degrees of latitude, or about 500 m
_LEAST_ASPECT = 0.5


class Frame(NamedTuple):
    """A grid in longitude and latitude, whose cells are about square on the ground."""

    bounds: tuple[float, float, float, float]
    width: int
    height: int

    @classmethod
    def around(cls, degrees: Floats) -> "Frame":
        east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180 + degrees[0, 0]
        corners = np.array([[east.min(), degrees[:, 1].min()], [east.max(), degrees[:, 1].max()]])
        centre = corners.mean(axis=0)
        on_ground = np.array([max(np.cos(np.radians(centre[1])), 0.05), 1])
        spans = np.diff(corners, axis=0)[0] * on_ground
        longest = max(spans.max(), _LEAST_SPAN)
        spans = np.maximum(spans, _LEAST_ASPECT * longest) + 2 * _MARGIN * longest
        width, height = np.round(_CELLS * spans / spans.max()).astype(int).tolist()
        west, south = (centre - spans / on_ground / 2).tolist()
        far_east, north = (centre + spans / on_ground / 2).tolist()
        return cls((west, south, far_east, north), width, height)

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes, in rows from the north-west."""
        west, south, east, north = self.bounds
        across = west + (east - west) * (np.arange(self.width) + 0.5) / self.width
        down = north + (south - north) * (np.arange(self.height) + 0.5) / self.height
        return np.tile(across, self.height), np.repeat(down, self.width)

    def picture(self, amounts: Floats, label: str, from_zero: bool = True) -> Picture | None:
        """None if the map shows nothing here."""
        is_shown = amounts > 0 if from_zero else np.isfinite(amounts)
        if not is_shown.any():
            return None
        least = 0.0 if from_zero else float(amounts[is_shown].min())
        top = float(amounts[is_shown].max())
        shades = np.zeros(len(amounts), np.uint8)
        shades[is_shown] = 1 + np.round(254 * (amounts[is_shown] - least) / (top - least or 1))
        cells = base64.b64encode(shades.tobytes()).decode()
        return Picture(
            label=label, bounds=self.bounds, width=self.width, least=least, top=top, cells=cells
        )
