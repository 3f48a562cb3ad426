"""Hazus curves for pipes, flood and wind, from NHERI SimCenter's Damage and Loss Model Library.

For flood and wind it has buildings only.
"""

import csv
import math
import re
from functools import cache

from withstand.engines.damage.fragility import DamageCurve, PerKilometre, Tabulated
from withstand.engines.damage.hazus import STATES, HazusClass, library_folder

PIPES = "PWP.B", "PWP.D"
"""Brittle and ductile."""
FLOOD_UNIT = "ft"
WIND_UNIT = "mph"
GUST = "peak gust"
ONLY_BUILDINGS = (
    "For flood and wind, the Hazus library has curves for buildings only, and none for plant, "
    'pipes or lines. Give those rows of your own under "fragilities" or "damage_curves".'
)

_PIPE_TABLE = "seismic/water_network/portfolio/Hazus v6.1/fragility.csv"
_FLOOD_TABLE = "flood/building/portfolio/Hazus v6.1/loss_repair.csv"
_WIND_FOLDER = "hurricane/building/portfolio/Hazus v5.1 original"
_PIPE = re.compile(r"(PWP\.[BD])(?:\.(GS|GF))?")
_FLOOD = re.compile(r"(?:structural|contents|inventory)\.\d+")
_WIND = re.compile(r"[A-Z]+\.[\w.]+$")
_KILOMETRES_PER_SEGMENT = 0.006096  # its curves for pipes are the repairs in 20 ft


@cache
def pipe_class(name: str, on_failing_ground: bool) -> HazusClass | None:
    """With two curves, of any repair and of a break. `PWP.B` and `PWP.D` serve either measure."""
    if not (parts := _PIPE.fullmatch(name)):
        return None
    cause = parts[2] or ("GF" if on_failing_ground else "GS")
    row = _row(_PIPE_TABLE, f"{parts[1]}.{cause}")
    intensities, repairs = _two_lists(row["LS1-Theta_0"])
    # The table's inner points lie on Hazus's power law, whose constants have three digits.
    low = len(repairs) // 2
    exponent = math.log(repairs[-2] / repairs[low]) / math.log(intensities[-2] / intensities[low])
    exponent = round(exponent, 3)
    rate = float(f"{repairs[-2] / intensities[-2] ** exponent / _KILOMETRES_PER_SEGMENT:.3g}")
    breaks = float(row["LS1-DamageStateWeights"].partition("|")[2])
    curves = [PerKilometre(rate, exponent), PerKilometre(breaks * rate, exponent)]
    return HazusClass("PGD", "inch", curves) if cause == "GF" else HazusClass("PGV", "cm/s", curves)


@cache
def wind_class(name: str) -> HazusClass | None:
    if not _WIND.match(name) or not (row := _row(f"{_WIND_FOLDER}/fragility.csv", name)):
        return None
    points = (_two_lists(row[f"LS{state}-Theta_0"]) for state in range(1, STATES + 1))
    return HazusClass(GUST, WIND_UNIT, [Tabulated(*state) for state in points])


def wind_damage_curve(name: str) -> DamageCurve | None:
    if not _WIND.match(name):
        return None
    return _damage_curve(_row(f"{_WIND_FOLDER}/loss_repair.csv", f"{name}-Cost"))


@cache
def flood_damage_curve(name: str) -> DamageCurve | None:
    """By the depth over the first floor. The start of an id will do, as in `structural.105`."""
    if not _FLOOD.match(name):
        return None
    whole = name.removesuffix("-Cost")
    ids = [key for key in _lines(_FLOOD_TABLE) if key.startswith((f"{whole}.", f"{whole}-Cost"))]
    return _damage_curve(_row(_FLOOD_TABLE, ids[0])) if len(ids) == 1 else None


def _damage_curve(row: dict[str, str]) -> DamageCurve | None:
    if not row:
        return None
    shares, intensities = _two_lists(row["LossFunction-Theta_0"])
    return DamageCurve(intensities, shares)


def _two_lists(cell: str) -> tuple[list[float], list[float]]:
    first, second = ([float(number) for number in part.split(",")] for part in cell.split("|"))
    return first, second


def _row(table: str, name: str) -> dict[str, str]:
    """Empty if there is none."""
    lines = _lines(table)
    if name == "ID" or name not in lines:
        return {}
    return next(csv.DictReader([lines["ID"], lines[name]]))


@cache
def _lines(table: str) -> dict[str, str]:
    """By id. Parsing all 26,000 rows for wind would take seconds."""
    lines = (library_folder() / table).read_text(encoding="utf-8").splitlines()
    return {next(csv.reader([line[:300]]))[0]: line for line in lines if line}
