"""An asset: how each hazard damages it, intact or already damaged, and how it is restored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats
from withstand.engines.damage.fragility import (
    Curves,
    DamageCurve,
    PerKilometre,
    damage_probabilities,
)
from withstand.engines.damage.restoration import Restoration
from withstand.engines.damage.siting import OPEN_GROUND, Siting


class Condition(NamedTuple):
    """What an earlier hazard has left: a damage state from 1, or else its intensity."""

    hazard: str = ""
    state: int = 0
    intensity: float = 0.0


INTACT = Condition()
_ALL_INTENSITIES = np.geomspace(1e-5, 1e5, 201)


class Response(NamedTuple):
    parts: Sequence[Curves]
    restorations: Sequence[Restoration]


@dataclass(frozen=True)
class Asset:
    responses: Mapping[str, Mapping[Condition, Response]]
    """By hazard and condition."""
    strengths: Mapping[str, Floats] = field(default_factory=dict)
    """By hazard, a factor on the median of each state."""
    age: float = 0.0
    ageing: float = 0.0
    """The share of its strength that it loses in each unit of time."""
    sitings: Mapping[str, Siting] = field(default_factory=dict)
    """By hazard. A `HazardEvent` holds these itself, so that many components can be one asset."""
    damage_curves: Mapping[str, DamageCurve] = field(default_factory=dict)
    """By hazard."""

    def damage(self, hazard: str, condition: Condition, intensity: Floats, time: Floats) -> Floats:
        parts = self.responses[hazard][condition].parts
        felt = self.sitings.get(hazard, OPEN_GROUND).felt(intensity)
        return damage_probabilities(parts, felt, self.strength(hazard, time))

    def strength(self, hazard: str, time: Floats) -> Floats:
        """The factor on its medians: a row for each time, with one value or one for each state."""
        aged = np.maximum((1 - self.ageing) ** (self.age + time[:, None]), 1e-12)
        return aged * self.strengths.get(hazard, 1.0)

    def landmarks(self, hazard: str) -> Floats:
        """The intensities that it feels where its curves bend or jump, when intact at time 0."""
        strengths = self.strength(hazard, np.zeros(1))[0]
        points = [0.0]
        for curves in self.responses[hazard][INTACT].parts:
            for curve, strength in zip(curves, np.resize(strengths, len(curves)), strict=True):
                points += [strength * intensity for intensity in curve.landmarks]
        if hazard in self.damage_curves:
            points += self.damage_curves[hazard].intensities
        return np.unique([point for point in points if np.isfinite(point)])

    def per_kilometre(self, hazard: str) -> PerKilometre | None:
        """The curve of its slightest state, if the hazard damages it at a rate per km."""
        first = self.responses[hazard][INTACT].parts[0][0]
        return first if isinstance(first, PerKilometre) else None

    @property
    def restorations(self) -> list[Restoration]:
        every = (response for own in self.responses.values() for response in own.values())
        return [restoration for response in every for restoration in response.restorations]

    @cached_property
    def weakness(self) -> dict[tuple[str, Condition], float]:
        """By hazard and condition, the mean damage state over all intensities. It ranks them."""
        weakness = {}
        for hazard, responses in self.responses.items():
            for condition, response in responses.items():
                chances = damage_probabilities(response.parts, _ALL_INTENSITIES).mean(axis=0)
                weakness[hazard, condition] = float(chances @ np.arange(len(chances)))
        return weakness

    def surface(self, hazard: str, earlier: str, intensity: Floats) -> dict[Condition, Floats]:
        """The weight of each fragility given for an earlier intensity, between its neighbours."""
        given = sorted(c for c in self.responses[hazard] if c.hazard == earlier and not c.state)
        anchors = [0, *(condition.intensity for condition in given)]
        shares = np.eye(len(anchors))[1:]
        return {c: np.interp(intensity, anchors, own) for c, own in zip(given, shares, strict=True)}
