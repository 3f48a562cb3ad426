"""Warnings for fragility curves that cross."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from withstand.engines.damage.fragility import Curve, Lognormal, PerKilometre, Tabulated
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems

_WORTH_A_WARNING = 0.01
_SCORES = np.linspace(-4, 4, 32)


def warn_of_crossings(rows: Sequence[tuple[Curve, KeyPath]], problems: Problems) -> None:
    """`rows` are those of one type, from the slightest state."""
    medians = [(curve.median, path) for curve, path in rows if isinstance(curve, Lognormal)]
    falling = [path for (milder, _), (worse, path) in pairwise(medians) if worse < milder]
    for path in falling:
        message = (
            "its median is below a milder state's, so that state counts as reached whenever this "
            'one is. Check it, and that "damage_states" starts with the slightest.'
        )
        problems.warn(path, message)
    if falling:
        return
    for (milder, _), (worse, path) in combinations(rows, 2):
        if (excess := _largest_excess(milder, worse)) > _WORTH_A_WARNING:
            message = (
                f"its curve crosses a milder state's, and lies up to {excess:.2f} above it. There "
                "the milder state counts as reached whenever this one is. Check both curves."
            )
            problems.warn(path, message)
            return


def _largest_excess(milder: Curve, worse: Curve) -> float:
    dispersions = [curve.dispersion for curve in (milder, worse) if isinstance(curve, Lognormal)]
    if len(dispersions) == 2 and dispersions[0] == dispersions[1]:
        return 0.0  # the usual case, which then needs no SciPy
    intensities = np.array([*_landmarks(milder), *_landmarks(worse)])
    return float((worse.exceeded(intensities) - milder.exceeded(intensities)).max())


def _landmarks(curve: Curve) -> Sequence[float]:
    """Intensities that span its rise."""
    if isinstance(curve, Tabulated):
        return curve.intensities
    if isinstance(curve, PerKilometre):
        return ((np.exp(_SCORES) / (curve.rate or 1)) ** (1 / curve.exponent)).tolist()
    with np.errstate(over="ignore"):
        return (curve.median * np.exp(curve.dispersion * _SCORES)).tolist()
