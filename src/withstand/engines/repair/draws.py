"""The random numbers of a disaster's samples."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.streams import stream
from withstand.engines.damage.events import HazardEvent
from withstand.engines.damage.hits import draws_anew


class RandomDraws(NamedTuple):
    """For each part that one event strikes, in one sample."""

    intensities: Floats
    damage: Floats
    finish: Floats
    pace: Floats


def sample_draws(
    hazard_events: Sequence[HazardEvent], seeds: Sequence[int], count: int
) -> list[tuple[RandomDraws, ...]]:
    """By sample and then by event.

    Each part has streams of its own, which a change to the rest of the study leaves alone.
    """
    times_struck: Counter[str] = Counter()
    last_repair: dict[str, tuple[float, Floats]] = {}
    by_event = []
    for number, hazard_event in enumerate(hazard_events):
        is_anew = np.zeros(len(hazard_event.names), bool)
        for rows, asset in hazard_event.groups:
            is_anew[rows] = draws_anew(asset, hazard_event.hazard)
        drawn = np.zeros((4, count, len(hazard_event.names)))
        for column, name in enumerate(hazard_event.names):
            random = stream([*seeds, times_struck[name]], name)
            drawn[:2, :, column] = random.random((2, count))
            drawn[2:, :, column] = random.standard_normal((2, count))
            if not hazard_event.medians[column]:
                continue
            if name in last_repair and (
                last_repair[name][0] == hazard_event.time or not is_anew[column]
            ):
                drawn[1:3, :, column] = last_repair[name][1]
            last_repair[name] = hazard_event.time, drawn[1:3, :, column]
            times_struck[name] += 1
        damage, finish, pace, local = drawn
        shared = np.random.default_rng([*seeds, number]).standard_normal((count, 1))
        field = hazard_event.correlation.correlated(local) if hazard_event.correlation else local
        logarithms = hazard_event.scatter * field + hazard_event.event_scatter * shared
        intensities = hazard_event.medians * np.exp(logarithms)
        by_event.append(map(RandomDraws, intensities, damage, finish, pace))
    return list(zip(*by_event, strict=True))
