"""The expected loss from each damage state after one event."""

from collections.abc import Sequence

import numpy as np

from withstand.core.arrays import Floats
from withstand.engines.damage.restoration import Restoration

_POINTS = 241
_QUANTILES = 401


def early_dense_times(horizon: float) -> Floats:
    """Early times are closer together, since slight damage is soon repaired."""
    return horizon * np.linspace(0, 1, _POINTS) ** 2


def paces_of(restoration: Restoration) -> Floats:
    """Equally likely factors on its times."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    paces = restoration.pace(scores if restoration.uncertainty else scores[:1])
    return paces / paces.mean()  # the quantiles leave out the far tail


def losses_by_state(restorations: Sequence[Restoration], times: Floats) -> tuple[Floats, Floats]:
    """Each state's mean loss over time; and its drop, its downtime to the last time, and cost."""
    curves = []
    totals = []
    for restoration in restorations:
        paces = paces_of(restoration)
        curves.append(restoration.lost(times[:, None] / paces).mean(axis=1))
        downtime = (paces * restoration.downtime(times[-1] / paces)).mean()
        totals.append([curves[-1][0], downtime, restoration.cost])
    return np.array(curves), np.array(totals)
