"""The expected loss of components in a flood that takes time to rise or to recede.

Until the water goes, a component is in the state that the deepest water so far has left it in.
From then on it follows the restoration of the state that the peak left.
"""

from typing import NamedTuple

import numpy as np

from withstand.analyses.multihazard.mean_losses import losses_by_state, paces_of
from withstand.core.arrays import Floats, in_batches
from withstand.engines.damage.assets import INTACT
from withstand.engines.damage.events import Group, HazardEvent

_COMPONENTS_AT_ONCE = 2000
_NODES_IN_ALL = 2_000_000
_FEWEST_NODES = 200
_MOST_NODES = 20_000


class FloodLosses(NamedTuple):
    by_component: Floats
    """Up to the last time."""
    by_time: Floats
    """The functionality that is lacking, added over the components."""


def flood_losses(event: HazardEvent, group: Group, elapsed: Floats) -> FloodLosses:
    assert event.hydrographs is not None
    restorations = group.asset.responses[event.hazard][INTACT].restorations
    drops = np.array([0, *(1 - restoration.residual for restoration in restorations)])
    curves, _ = losses_by_state(restorations, elapsed)
    is_flooded = event.medians > 0
    count = int(np.clip(_NODES_IN_ALL // max(is_flooded.sum(), 1), _FEWEST_NODES, _MOST_NODES))
    losses = np.zeros(len(event.names))
    by_time = np.zeros(len(elapsed))
    for rows in in_batches(group.rows[is_flooded[group.rows]], _COMPONENTS_AT_ONCE):
        water = event.hydrographs.of(rows)
        rising = np.minimum(water.peak_times, elapsed[-1])
        waiting = np.minimum(water.dry_times, elapsed[-1])
        midpoints = np.outer(rising, (np.arange(count) + 0.5) / count)
        times = np.hstack([midpoints, np.tile(elapsed, (len(rows), 1))])
        lacking = event.chances_at(group.asset, rows, water.peaks_until(times)) @ drops
        at_peak = event.damage_chances(Group(rows, group.asset))
        losses[rows] = rising * lacking[:, :count].mean(axis=1) + (waiting - rising) * (
            at_peak @ drops
        )
        since_dry = elapsed - water.dry_times[:, None]
        by_time += (lacking[:, count:] * (since_dry < 0)).sum(axis=0)
        for chances, restoration, curve in zip(at_peak.T[1:], restorations, curves, strict=True):
            paces = paces_of(restoration)
            downtimes = paces * restoration.downtime((elapsed[-1] - waiting)[:, None] / paces)
            losses[rows] += chances * downtimes.mean(axis=1)
            by_time += chances @ np.interp(since_dry, elapsed, curve, left=0)
    return FloodLosses(losses[group.rows], by_time)
