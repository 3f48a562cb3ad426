"""The fragility curves in use: the probability of reaching each damage state."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from withstand.analyses.damage_curves.uses import (
    MOST_DRAWN,
    MOST_LISTED,
    TOLERANCE,
    Use,
    circumstances,
    earlier_damage,
    left_out,
    measure_and_unit,
    merged,
)
from withstand.core.arrays import Floats
from withstand.core.polylines import traced
from withstand.results.figures import Axis, Plot, Plots, Series
from withstand.results.result import Result, Sheet
from withstand.system.model import System

_INTENSITY_RANGE = 1e-12, 1e12
_NARROWINGS = 4
_POINTS_PER_NARROWING = 257
_RISE_DRAWN = 0.95
_LEAST_SHARE_OF_AXIS = 0.25
_Y = Axis("Probability (%)", (0, 100), (0, 50, 100))


def fragility_curves(system: System, uses: Iterable[Use], note: str = "") -> Result:
    distinct = merged(uses, partial(_identity, system))
    if not distinct:
        return Result()
    listed = distinct[:MOST_LISTED]
    medians: list[dict[str, Any]] = []
    points: list[dict[str, Any]] = []
    plots = []
    for use, end in zip(listed, _axis_ends(system, listed), strict=True):
        measure, unit = measure_and_unit(system, use)
        series = []
        halfway = _intensities_at(use, np.full(len(system.damage_states), 0.5))
        for state, name in enumerate(system.damage_states, start=1):
            intensities, chances = traced(partial(_exceedance, use, state), end, TOLERANCE)
            series.append(Series(name, intensities, 100 * chances))
            keys = {
                "subject": use.subject,
                "hazard": use.hazard,
                "after": earlier_damage(system, use.condition),
                "variant": use.variant,
                "state": name,
                "measure": measure,
                "unit": unit,
            }
            medians.append(keys | {"median": halfway[state - 1]})
            points += [
                keys | {"intensity": intensity, "probability": chance}
                for intensity, chance in zip(intensities.tolist(), chances.tolist(), strict=True)
            ]
        subheading = f"{circumstances(system, use)}\n{use.variant}".strip()
        x = Axis(f"{measure} ({unit})" if unit else measure, (0, end))
        plots.append(Plot(use.subject, x, _Y, series, subheading))
    return _result(plots, medians, points, note + left_out(len(distinct)))


def _result(
    plots: Sequence[Plot],
    medians: Sequence[dict[str, Any]],
    points: Sequence[dict[str, Any]],
    note: str,
) -> Result:
    title = "The fragility curves in use"
    figure = Plots(
        name="fragility-curves",
        title=title,
        caption="The probability of reaching each damage state, or a worse one. The panels' "
        f"scales may differ.{note}",
        legend="Damage state",
        plots=plots[:MOST_DRAWN],
    )
    sheets = [
        Sheet(name="fragility-curves", title=title, rows=pd.DataFrame(points), is_on_page=False),
        Sheet(
            name="fragility-medians",
            title="The median of each fragility curve",
            rows=pd.DataFrame(medians),
            is_on_page=False,
        ),
    ]
    return Result(figures=[figure], sheets=sheets)


def _identity(system: System, use: Use) -> Hashable:
    asset = use.asset
    parts = asset.responses[use.hazard][use.condition].parts
    strengths = np.ravel(asset.strengths.get(use.hazard, 1.0)).tolist()
    ageing = (asset.ageing, asset.age + use.time) if asset.ageing else None
    siting = repr(asset.sitings.get(use.hazard))
    return repr(parts), siting, tuple(strengths), ageing, use.variant, measure_and_unit(system, use)


def _axis_ends(system: System, uses: Sequence[Use]) -> list[float]:
    """One type's panels share an axis, so that a retrofit shows as a shift, if all stay legible."""
    own_ends = [_last_intensity(system, use) for use in uses]
    keys = list(map(_axis_key, uses))
    widest: dict[Hashable, float] = {}
    for key, end in zip(keys, own_ends, strict=True):
        widest[key] = max(widest.get(key, 0), end)
    return [
        widest[key] if end >= _LEAST_SHARE_OF_AXIS * widest[key] else end
        for key, end in zip(keys, own_ends, strict=True)
    ]


def _axis_key(use: Use) -> Hashable:
    intact = next(iter(use.asset.responses[use.hazard].values()))
    return use.hazard, tuple(use.types), repr(intact.parts)


def _exceedance(use: Use, state: int, intensity: Floats) -> Floats:
    """P(damage state ≥ state), from the same call by which the analysis damages the asset."""
    times = np.full(len(intensity), use.time)
    chances = use.asset.damage(use.hazard, use.condition, intensity, times)
    return np.minimum(chances[:, state:].sum(axis=1), 1)


def _exceedances(use: Use, intensities: Floats) -> Floats:
    """As `_exceedance`, with a row of intensities for each damage state."""
    times = np.full(intensities.size, use.time)
    chances = use.asset.damage(use.hazard, use.condition, intensities.ravel(), times)
    by_state = enumerate(chances.reshape(*intensities.shape, -1), start=1)
    return np.minimum([rows[:, state:].sum(axis=1) for state, rows in by_state], 1)


def _intensities_at(use: Use, probabilities: Floats) -> list[float]:
    """By state, the least intensity at which it is reached with its probability, or NaN if none."""
    states = np.arange(len(probabilities))
    low, high = np.outer(_INTENSITY_RANGE, np.ones(len(states)))
    for _ in range(_NARROWINGS):
        intensities = np.geomspace(low, high, _POINTS_PER_NARROWING, axis=1)
        is_reached = _exceedances(use, intensities) >= probabilities[:, None] - 1e-14
        first = is_reached.argmax(axis=1)
        low = intensities[states, np.maximum(first - 1, 0)]
        high = intensities[states, first]
    return [float(f"{least:.7g}") for least in np.where(is_reached.any(axis=1), high, np.nan)]


def _last_intensity(system: System, use: Use) -> float:
    """Just past where every curve has made most of its rise."""
    limits = _exceedances(use, np.full((len(system.damage_states), 1), _INTENSITY_RANGE[1]))[:, 0]
    ends = compress(_intensities_at(use, _RISE_DRAWN * limits), limits > TOLERANCE)
    return 1.1 * max(ends, default=1.0)
