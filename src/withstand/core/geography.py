"""Longitudes and latitudes on a flat map."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats

_KILOMETRES_PER_DEGREE = 111.195


def in_kilometres(degrees: Floats) -> Floats:
    """Rows of longitude and latitude as distances east and north of the first. Good for a region.

    >>> in_kilometres(np.array([[179.5, 60], [-179.5, 60]])).round(1).tolist()
    [[0.0, 0.0], [55.6, 0.0]]
    """
    apart = (degrees - degrees[0] + 180) % 360 - 180
    return apart * _KILOMETRES_PER_DEGREE * [np.cos(np.radians(degrees[:, 1].mean())), 1]


class LocalPlane(NamedTuple):
    """Kilometres east and north of a place. Good for a region."""

    origin: Floats

    @classmethod
    def around(cls, degrees: Floats) -> "LocalPlane":
        return cls(np.array([degrees[0, 0], degrees[:, 1].mean()]))

    def of(self, degrees: Floats) -> Floats:
        apart = (degrees - self.origin + 180) % 360 - 180
        return apart * _KILOMETRES_PER_DEGREE * [np.cos(np.radians(self.origin[1])), 1]


def on_unit_sphere(degrees: Floats) -> Floats:
    """Rows of longitude and latitude as points in space, where the nearest is the nearest."""
    east, north = np.radians(degrees).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def kilometres_apart(degrees: Floats, others: Floats) -> Floats:
    """Along great circles, between rows of longitude and latitude.

    >>> kilometres_apart(np.array([[179.5, 60]]), np.array([[-179.5, 60]])).round(1).tolist()
    [55.6]
    """
    chords = np.linalg.norm(on_unit_sphere(degrees) - on_unit_sphere(others), axis=1)
    return _KILOMETRES_PER_DEGREE * np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))


def mean_longitude(longitudes: Sequence[float]) -> float:
    """Along the shortest arc that holds them all, which may cross the 180th meridian.

    >>> mean_longitude([179, -178]), mean_longitude([-122.5, -122])
    (-179.5, -122.25)
    """
    if max(longitudes) - min(longitudes) <= 180:
        return fmean(longitudes)
    circle = sorted(longitude % 360 for longitude in longitudes)
    gaps = np.diff(circle, prepend=circle[-1] - 360)
    western_end = circle[int(gaps.argmax())]
    return wrapped(fmean(east + 360 if east < western_end else east for east in circle))


def wrapped(longitude: float) -> float:
    """The same meridian from −180 to 180.

    >>> wrapped(181.5), wrapped(-181.5), wrapped(180)
    (-178.5, 178.5, 180)
    """
    return longitude if abs(longitude) <= 180 else round((longitude + 180) % 360 - 180, 12)
