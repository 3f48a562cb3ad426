"""Every outage of a network with hydraulics, each by a solve of its own.

Closing a pipe can help some consumers, and a pipe that carries little can still hold up the
pressure. So no set bounds another, and none is screened out.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from withstand.core import parallel
from withstand.core.arrays import Floats, Ints, in_batches
from withstand.engines.flow.hydraulic_model import HydraulicFlows
from withstand.engines.flow.network import SupplyNetwork
from withstand.engines.flow.numbering import numbered, numbers_of
from withstand.engines.flow.search import (
    PLAIN_WEIGHT,
    ContingencyResults,
    Outages,
    Pressure,
    announce,
)
from withstand.engines.flow.service import Service

NOISE = 1e-5
"""Of the demand. Criticalities that differ by less are equal, as far as EPANET can tell."""
_SECONDS_PER_SOLVE = 4e-4
_SECONDS_PER_LINK = 1e-6
_SECONDS_PER_TASK = 4
_MOST_TASKS = 2000


class Consequences(NamedTuple):
    """Each is by outage. Where the hydraulics are unsolved, all water counts as lost."""

    criticality: Floats
    least_criticality: Floats
    unserved: Floats
    consumers: Floats
    """Of water, that are below the required pressure."""
    people: Floats
    is_solved: Floats


def consequences(network: SupplyNetwork, outages: Iterable[Iterable[str]]) -> Consequences:
    """Backups and reserves count as running."""
    assert network.water is not None
    service = Service(network)
    people_of = network.water.people
    is_water = np.array([name in people_of for name in network.consumers])
    people = np.array([people_of.get(name, 0.0) for name in network.consumers])
    demands = np.array([consumer.demand for consumer in network.consumers.values()])
    rows = []
    for outage in outages:
        levels = np.ones(len(service.names))
        levels[[service.cascade.elements[name] for name in outage]] = 0
        flows = service.flows(levels)
        assert isinstance(flows, HydraulicFlows)
        is_low = is_water & (flows.shortfalls > 0)
        unserved = flows.shortfalls @ demands
        low = np.count_nonzero(is_low), people @ is_low
        rows.append((flows.loss, flows.least_loss, unserved, *low, flows.is_solved))
    return Consequences(*np.array(rows, float).reshape(-1, len(Consequences._fields)).T)


def search_by_hydraulics(network: SupplyNetwork, order: int, most_sets: int, title: str) -> Outages:
    names = network.fallible
    counts = [math.comb(len(names), size) for size in range(1, min(order, len(names)) + 1)]
    set_seconds = _SECONDS_PER_SOLVE + _SECONDS_PER_LINK * len(network.elements)
    announce(sum(counts), sum(counts) * set_seconds, most_sets // PLAIN_WEIGHT)
    digest = hashlib.sha256(repr(network).encode()).hexdigest()
    intact = consequences(network, [()])
    worst_within = intact.least_criticality
    orders = []
    pressures = []
    for size, count in enumerate(counts, start=1):
        tasks = min(math.ceil(count * set_seconds / _SECONDS_PER_TASK), _MOST_TASKS)
        parts = list(
            parallel.mapped(
                _task,
                (network, size),
                [range(count * n // tasks, count * (n + 1) // tasks) for n in range(tasks)],
                title=f"{title}N-{size}: {count:,} sets",
                seconds=count * set_seconds,
                fingerprint=f"{digest} {size}",
            )
        )
        found = Consequences(*(np.concatenate([p[k] for p in parts]) for k in Consequences._fields))
        of_subsets = _worst_subsets(worst_within, len(names), size)
        worst_within = np.maximum(of_subsets, found.least_criticality)
        is_minimal = (found.criticality > of_subsets + NOISE) & (found.is_solved > 0)
        harmful = np.flatnonzero((found.criticality > NOISE) | (found.is_solved == 0))
        sets = numbered(harmful, len(names), size).astype(np.int32)
        in_order = np.lexsort(sets.T[::-1])
        kept = harmful[in_order]
        harm = Consequences(*(column[kept] for column in found))
        losses = harm.criticality.round(9), harm.unserved
        orders.append(ContingencyResults(sets[in_order], *losses, is_minimal[kept]))
        pressures.append(
            Pressure(harm.consumers, harm.people, harm.is_solved > 0, harm.least_criticality)
        )
    is_short = intact.criticality[0] > NOISE
    baseline = float(intact.criticality[0] * is_short), float(intact.unserved[0] * is_short)
    return Outages(names, baseline, orders, sum(counts), sum(counts) + 1, pressures)


def _task(shared: tuple[SupplyNetwork, int], numbers: range) -> parallel.Arrays:
    network, size = shared
    names: Sequence[str] = network.fallible
    sets = numbered(np.array(numbers), len(names), size).tolist()
    return consequences(network, ([names[n] for n in outage] for outage in sets))._asdict()


def _worst_subsets(worst_within: Floats, element_count: int, size: int) -> Floats:
    """By the number of each set. `worst_within` is for the sets of one element less."""

    def of_batch(numbers: Ints) -> Floats:
        sets = numbered(numbers, element_count, size)
        subsets = (numbers_of(np.delete(sets, n, axis=1), element_count) for n in range(size))
        return np.max([worst_within[subset] for subset in subsets], axis=0)

    every = np.arange(math.comb(element_count, size))
    return np.concatenate([of_batch(numbers) for numbers in in_batches(every, 2**18)])
