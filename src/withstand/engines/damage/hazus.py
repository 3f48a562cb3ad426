"""Hazus earthquake fragilities, from NHERI SimCenter's Damage and Loss Model Library."""

import csv
import math
import re
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats
from withstand.engines.damage.fragility import Curve, Lognormal, PerKilometre

STATES = 4
"""Slight, moderate, extensive and complete."""
BRIDGE_ON_FAILING_GROUND = "HWB.GF"
NEVER = Lognormal(math.inf, 0)
_TABLES = (
    "transportation_network/portfolio/Hazus v5.1",
    "power_network/portfolio/Hazus v5.1",
    "building/portfolio/Hazus v6.1",
)
_MEASURES = {
    "Peak Ground Acceleration": "PGA",
    "Spectral Acceleration|1.0": "Sa(1.0)",
    "Permanent Ground Deformation": "PGD",
}
# The classes for which K3D is 1 + A / (spans − B), by (A, B). The library's bridge rules note that
# Hazus defines none for HWB28, "all other bridges", and take 1.
_K_3D = {
    (0.25, 1): (1, 2, 3, 4, 5, 6, 7, 14, 17, 18, 19),
    (0.33, 0): (8, 10, 20, 22),
    (0.33, 1): (9, 11, 16, 21, 23),
    (0.09, 1): (12, 13),
    (0.05, 0): (15,),
    (0.20, 1): (24, 25),
    (0.10, 0): (26, 27),
    (0.0, 1): (28,),
}
_SHAPED = (3, 4, 10, 11, 15, 16, 22, 23, 26, 27)
_SINGLE_SPAN = (3, 4)
# The classes whose medians under ground failure change with the deck's shape, or with skew alone.
_BY_DECK = (5, 6, 7, 12, 13, 14, 17, 18, 19, 22, 23, 24, 25)
_BY_SKEW = (8, 9, 10, 11, 15, 16, 20, 21, 26, 27)


class HazusClass(NamedTuple):
    measure: str
    unit: str
    curves: Sequence[Curve]
    """From slight to complete damage, which includes collapse."""
    collapse: Lognormal = NEVER
    bridge: int | None = None
    """Its number, if it is one of the classes of highway bridge."""

    @property
    def is_ground_failure(self) -> bool:
        return self.measure == "PGD"

    @property
    def is_pipe(self) -> bool:
        return isinstance(self.curves[0], PerKilometre)

    @property
    def ends_at_extensive(self) -> bool:
        """Whether Hazus gives it one state for extensive and complete damage."""
        return self.curves[-1] == NEVER and self.curves[-2] != NEVER

    @property
    def needs_shape(self) -> bool:
        return self.bridge in _SHAPED and not self.is_ground_failure

    @property
    def needs_deck(self) -> bool:
        return self.bridge in _BY_DECK and self.is_ground_failure

    @property
    def needs_spans(self) -> bool:
        return self.needs_deck or not self.is_ground_failure

    @property
    def needs_skew(self) -> bool:
        return self.needs_spans or self.bridge in _BY_SKEW

    def on_failing_ground(self) -> "HazusClass":
        """All classes of bridge share one set of curves, which their factors then change."""
        return classes()[BRIDGE_ON_FAILING_GROUND]._replace(bridge=self.bridge)


def library_folder() -> Path:
    """That of its tables. Importing the library itself would load pandas."""
    package = find_spec("dlml")
    assert package is not None
    return Path(str(package.origin)).parent / "data"


@cache
def classes() -> dict[str, HazusClass]:
    """By the library's ids, and bridges also by Hazus's own, such as HWB17."""
    by_name = {}
    for table in _TABLES:
        path = library_folder() / "seismic" / table / "fragility.csv"
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            if known := _class_of(row):
                by_name[row["ID"]] = known
                if known.bridge is not None:
                    by_name[f"HWB{known.bridge}"] = known
    return by_name


def _class_of(row: dict[str, str]) -> HazusClass | None:
    """Unless its measure is another, or a curve is not lognormal."""
    given = [f"LS{state}" for state in range(1, STATES + 1) if row.get(f"LS{state}-Family")]
    families = {row[f"{state}-Family"] for state in given}
    if row["Demand-Type"] not in _MEASURES or families != {"lognormal"}:
        return None
    curves = [curve for limit_state in given for curve in _curves_of(row, limit_state)]
    if row["ID"].startswith("GF."):
        # A building on failing ground is either undamaged, or damaged at least extensively.
        curves = [curves[0], curves[0], *curves]
    curves += [NEVER] * (STATES + 1 - len(curves))
    bridge = re.fullmatch(r"HWB\.GS\.(\d+)", row["ID"])
    return HazusClass(
        measure=_MEASURES[row["Demand-Type"]],
        unit=row["Demand-Unit"],
        curves=curves[:STATES],
        collapse=curves[STATES],
        bridge=int(bridge[1]) if bridge else None,
    )


def _curves_of(row: dict[str, str], limit_state: str) -> list[Lognormal]:
    """One for each of the damage states among which its weights share a limit state."""
    median = float(row[f"{limit_state}-Theta_0"])
    dispersion = float(row[f"{limit_state}-Theta_1"])
    written = row.get(f"{limit_state}-DamageStateWeights") or "1"
    weights = [float(weight) for weight in written.split("|")]
    shares = [sum(weights[first:]) / sum(weights) for first in range(len(weights))]
    return [Lognormal(median, dispersion, share) for share in shares]


def bridge_factors(kind: HazusClass, spans: Floats, skew: Floats, shape: Floats) -> Floats:
    """On each state's median under shaking. `skew` is in degrees, and `shape` is Sa(1.0) / Sa(0.3).

    Slight damage takes K_shape = min(1, 2.5 × shape), in the classes that have it. The other
    states take K_3D × K_skew, with K_3D = 1 + A / (spans − B) and K_skew = √cos(skew).
    """
    a, b = _k_3d_coefficients(kind)
    k_3d = 1 + np.divide(a, spans - b, out=np.zeros(spans.shape), where=spans > b)
    slight = np.minimum(1, 2.5 * shape) if kind.needs_shape else np.ones(spans.shape)
    return np.stack([slight, *[k_3d * np.sqrt(np.cos(np.radians(skew)))] * (STATES - 1)], axis=-1)


def ground_failure_factors(
    kind: HazusClass, spans: Floats, skew: Floats, length: Floats, width: Floats
) -> Floats:
    """On each state's median: f1 for moderate and extensive damage, and f2 for complete damage.

    By the class, f1 = f2 = spans × width × cos(skew) / (0.5 × length); or f1 = 1 and
    f2 = cos(skew); or both are 1. This is the form in the library's bridge rules. They invert
    that of Hazus's manual, which is infinite for a bridge with no skew.
    """
    ones = np.ones(skew.shape)
    f1 = f2 = ones
    if kind.bridge in _BY_DECK:
        f1 = f2 = spans * width * np.cos(np.radians(skew)) / (0.5 * length)
    elif kind.bridge in _BY_SKEW:
        f2 = np.cos(np.radians(skew))
    return np.stack([ones, f1, f1, f2], axis=-1)


def contradicts_class(kind: HazusClass, spans: Floats) -> bool:
    """Whether K_3D is above 1 for a single span, or for a class of single spans."""
    if kind.bridge in _SINGLE_SPAN:
        return bool((spans > 1).any())
    _, b = _k_3d_coefficients(kind)
    return b == 0 and bool((spans == 1).any())


def _k_3d_coefficients(kind: HazusClass) -> tuple[float, int]:
    return next(key for key, numbers in _K_3D.items() if kind.bridge in numbers)
