"""An undamaged network with hydraulics in an ordinary week, against which losses are counted."""

import math
from collections.abc import Sequence

import numpy as np

from withstand.core.arrays import Floats
from withstand.engines.flow.service import Service, Supply
from withstand.engines.repair.crews import NetworkState, simulate_service

WEEK = 168
_NOISE = 1e-4


class UsualWeek:
    """Times are in hours. It is the second week, by when the tanks have forgotten their start."""

    def __init__(self, service: Service, intact: NetworkState) -> None:
        self._service = service
        self._left = intact.left
        state = intact._replace(left=0 * intact.left)
        intervals, state = simulate_service(service, state, [], WEEK)
        self._states = []
        for hour in range(WEEK, 2 * WEEK):
            self._states.append(state)
            later, state = simulate_service(service, state, [], hour + 1)
            intervals += later
        consumers = service.network.consumers
        supplies = (interval.supply for interval in intervals)
        solved = [supply.served for supply in supplies if supply.is_solved]
        self._least: Floats = np.min([np.ones(len(consumers)), *solved], axis=0)
        """By consumer, the least that it gets in either week."""
        self.short = [
            name for name, share in zip(consumers, self._least, strict=True) if share < 1 - _NOISE
        ]
        """The consumers that lack something at times, with nothing out."""

    def state_at(self, hour: float) -> NetworkState:
        """With full reserves."""
        start = self._states[math.floor(hour)]
        state = simulate_service(self._service, start, [], WEEK + hour)[1]
        return state._replace(left=self._left)

    def lacking(self, supplies: Sequence[Supply]) -> Floats:
        """By supply and consumer, the share of its demand that it lacks beyond its usual worst."""
        lacking = self._least - np.array([supply.served for supply in supplies])
        return np.where(lacking > _NOISE, lacking, 0.0)
