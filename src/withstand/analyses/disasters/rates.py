"""How often a year each component is damaged, by quadrature over its own hazard curve.

With ν(x) the events a year above the intensity x, a damage state occurs ∫ P(state | x) |dν(x)|
times a year.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints, in_batches
from withstand.engines.damage.assets import INTACT, Asset
from withstand.engines.damage.events import HazardEvent
from withstand.system.site_curves import LocalHazard

_COMPONENTS_AT_ONCE = 2000


class DamageRates(NamedTuple):
    """Each has a row for each component of an event, and is a year."""

    states: Floats
    """The times that it is left in each damage state, from the slightest."""
    waits: Floats
    """The hours that it spends in each, waiting for the water to go."""
    curve_costs: Floats


class ComponentLosses(NamedTuple):
    """By component of an event, a year. Each is taken by itself, with no wait for a crew."""

    outages: Floats
    hours: Floats
    """Out of service. Partial damage counts in proportion."""
    costs: Floats


def damage_rates(event: HazardEvent, local: LocalHazard, only_last: bool = False) -> DamageRates:
    """With `only_last`, of the events beyond the last point of each curve alone."""
    count = len(event.groups[0].asset.responses[event.hazard][INTACT].parts[0])
    states, waits = np.zeros((2, len(event.names), count))
    costs = np.zeros(len(event.names))
    for group in event.groups:
        if not event.has_intensities:
            period = local.periods[-1 if only_last else 0]
            states[group.rows] = event.damage_chances(group)[:, 1:] / period
            waits[group.rows] = states[group.rows] * _mean_wait(local, period)
            continue
        for rows in _batches(group.rows, local):
            curves = local.curves.of(rows)
            breaks = _breaks(event, group.asset, rows, curves.intensities.max())
            kept = slice(-1 if only_last else 0, None)
            periods, intensities, rates = (part[:, kept] for part in curves.quadrature(breaks))
            chances = event.chances_at(group.asset, rows, intensities)[..., 1:]
            states[rows] = np.einsum("ce,ces->cs", rates, chances)
            waits[rows] = np.einsum("ce,ces->cs", rates * local.wait_at(periods), chances)
            costs[rows] = (rates * event.curve_costs_at(group.asset, rows, intensities)).sum(axis=1)
    return DamageRates(states, waits, costs)


def component_losses(event: HazardEvent, rates: DamageRates) -> ComponentLosses:
    outages, hours = np.zeros((2, len(event.names)))
    costs = rates.curve_costs.copy()
    for rows, asset in event.groups:
        restorations = asset.responses[event.hazard][INTACT].restorations
        drops = np.array([1 - restoration.residual for restoration in restorations])
        times = np.array([restoration.mean_time for restoration in restorations])
        outages[rows] = rates.states[rows] @ (drops > 0)
        hours[rows] = (rates.states[rows] * times + rates.waits[rows]) @ drops
        costs[rows] += rates.states[rows] @ [restoration.cost for restoration in restorations]
    return ComponentLosses(outages, hours, costs)


def _batches(rows: Ints, local: LocalHazard) -> Iterator[Ints]:
    """Without the components that the hazard never reaches."""
    yield from in_batches(rows[local.curves.intensities[rows, -1] > 0], _COMPONENTS_AT_ONCE)


def _breaks(event: HazardEvent, asset: Asset, rows: Ints, strongest: float) -> Floats:
    """For each component, the intensities at its site where its curves bend or jump."""
    felt = np.tile(asset.landmarks(event.hazard), (len(rows), 1))
    breaks = event.siting.of(rows).intensity_for(felt)
    return breaks[:, (breaks < strongest).any(axis=0)]


def _mean_wait(local: LocalHazard, period: float) -> float:
    """Over the events beyond a return period."""
    shares = (np.arange(1000) + 0.5) / 1000
    return float(local.wait_at(period / shares).mean())
