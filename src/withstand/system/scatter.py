"""How the scatter of an event's intensities is correlated from place to place."""

from collections.abc import Sequence

import numpy as np

from withstand.engines.damage.correlation import Correlation, jayaram_baker_range
from withstand.system.layout import true_places
from withstand.system.model import System

_PERIOD_OF_PGV = 1.0  # s, at which spectral acceleration follows PGV most closely


def correlation_of(system: System, names: Sequence[str], reach: float) -> Correlation | None:
    """`reach` is in km. None if a component has no place."""
    places = true_places(system, names)
    return None if places is None else Correlation(places, reach, np.argsort(names))


def usual_range(measures: Sequence[str]) -> float:
    """In km. Several measures share one random field, with the longest of their ranges.

    >>> usual_range(["PGA"]), usual_range(["Sa(1.0)", "PGV"])
    (40.7, 25.7)
    """
    return max(jayaram_baker_range(_period(measure)) for measure in set(measures))


def _period(measure: str) -> float:
    if measure.startswith("Sa("):
        return float(measure[3:-1])
    return _PERIOD_OF_PGV if measure == "PGV" else 0.0
