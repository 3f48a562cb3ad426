"""The one table of plausible values, by measure, with the slips that lead outside each range.

A limit is wide, so that a sound study is never doubted. docs/slips.md lists them.
"""

import math
import sys
from collections.abc import Mapping
from typing import NamedTuple

from withstand.core import units

_MINUTE = 1 / 60
_DAY = 24.0
_YEAR = float(units.HOURS_A_YEAR)
_NAMED_SLIPS = 2


class Range(NamedTuple):
    """What one measure can be."""

    noun: str
    unit: str
    least: float
    most: float
    usual: tuple[float, float]
    """A slip is named only if undoing it gives a value between these."""
    reason: str
    slips: tuple[str, ...] = ()
    """The units in which a value outside the range may have been meant."""
    if_low: str = ""
    """The reason for `least`, if it is another."""

    def holds(self, amount: float) -> bool:
        """0 stands for "none", and is always plausible."""
        return not amount or self.least <= amount <= self.most

    def why(self, is_high: bool) -> str:
        return self.reason if is_high else self.if_low or self.reason

    def is_usual(self, amount: float) -> bool:
        return self.usual[0] <= amount <= self.usual[1]

    def likeliest(self, readings: Mapping[str, float]) -> list[str]:
        """Of the amounts that each slip would give, those that are usual, from the most usual."""
        middle = math.sqrt(self.usual[0] * self.usual[1])
        fitting = [slip for slip, amount in readings.items() if self.is_usual(amount)]
        fitting.sort(key=lambda slip: abs(math.log(readings[slip] / middle)))
        return fitting[:_NAMED_SLIPS]


_ACCELERATIONS = "g", "%g", "cm/s2", "m/s2"
_LENGTHS = "m", "cm", "mm"
_ANY = sys.float_info.max

# fmt: off
RANGES = {
    # Intensities. The figures of Hazus are those of SimCenter's Damage and Loss Model Library.
    "PGA": Range(
        "a peak ground acceleration", "g", 0.02, 3, (0.04, 3),
        "the 2011 Tohoku earthquake reached 2.7 g", _ACCELERATIONS,
        if_low="the weakest median of Hazus is 0.08 g",
    ),
    "Sa": Range(
        "a spectral acceleration", "g", 0.005, 7.5, (0.03, 5),
        "a design spectrum peaks at about 2.5 times the ground's acceleration", _ACCELERATIONS,
        if_low="it is barely felt",
    ),
    "PGV": Range(
        "a peak ground velocity", "m/s", 0.02, 4, (0.04, 3),
        "the 1999 Chi-Chi earthquake reached 3.2 m/s", ("m/s", "cm/s"),
        if_low="it is felt, and harms nothing",
    ),
    "PGD": Range(
        "a ground displacement", "m", 0, 15, (0.01, 5),
        "the largest median of Hazus is 12 m", ("cm", "mm", "inch"),
    ),
    "water depth": Range(
        "a depth of water", "m", 0.03, 15, (0.1, 10),
        "15 m covers five storeys", _LENGTHS, if_low="it stays below a kerb",
    ),
    "wave or scour": Range(
        "a wave, a tsunami or a scour hole", "m", 0.03, 45, (0.2, 20),
        "the highest waves and run-ups are a few tens of metres", _LENGTHS,
        if_low="it harms nothing",
    ),
    "deposit": Range(
        "a depth of rain, snow or ash", "m", 0, 12, (0.01, 3),
        "the deepest snow is about 12 m", _LENGTHS,
    ),
    "ice": Range(
        "a thickness of ice or hail", "m", 0, 0.3, (0.002, 0.1),
        "a few centimetres of ice bring down a power line", ("cm", "mm", "inch"),
    ),
    "wind": Range(
        "a wind speed", "m/s", 0, 115, (15, 110),
        "the strongest gusts of cyclones stay below 115 m/s", ("km/h", "mph"),
    ),
    "current": Range(
        "a speed of water", "m/s", 0, 20, (0.1, 10),
        "water that falls freely through 20 m reaches 20 m/s", ("cm/s",),
    ),
    # Numbers with no unit, which may be percentages.
    "dispersion": Range(
        "a dispersion", "", 0.015, 3, (0.15, 1.5), "those of Hazus are from 0.05 to 2.4",
    ),
    "variation": Range(
        "a coefficient of variation", "", 0.015, 3, (0.05, 1.5),
        "that of an exponential time is 1",
    ),
    "yield": Range(
        "a yield", "", 0.011, 10, (0.1, 10), "only a heat pump gives more than it takes in",
        if_low="it loses 99% of what it takes in",
    ),
    "worth": Range("the worth of a fuel", "", 0, 10, (0.1, 1.5), "that of the main fuel is 1"),
    "draw": Range(
        "a draw in the unit of what is handled", "", 0, 1, (0.01, 1),
        "above 1 it uses more than it handles",
    ),
    "factor": Range("a factor", "", 0, 20, (0.2, 3), "1 changes nothing"),
    "yearly change": Range(
        "a change in each year", "", 0, 0.1, (0.001, 0.01),
        "10% a year is a factor of over 100 in 50 years",
    ),
    "service": Range(
        "a level of service", "", 0.011, 1, (0.1, 1), "1% or less is next to no service",
    ),
    "standard error": Range(
        "a standard error", "", 0, 0.1, (0.001, 0.01), "a probability is then hardly known",
    ),
    # Shares that may be their complements.
    "unavailability": Range(
        "an unavailability", "", 0, 0.5, (1e-9, 0.5), "those of IEEE RTS-79 are at most 12%",
    ),
    "loss": Range(
        "a loss on the way", "", 0, 0.7, (1e-9, 0.3), "even a leaky main delivers about half",
    ),
    # Times.
    "time to failure": Range(
        "a mean time between failures", "hour", 7 * _DAY, _ANY, (7 * _DAY, 1e7 * _YEAR),
        "the least reliable unit of IEEE RTS-79 runs for 450 hours",
    ),
    "time to repair": Range(
        "a mean time to repair", "hour", 10 * _MINUTE, 10 * _YEAR, (1, 3 * _YEAR),
        "Hazus rebuilds a bridge in 230 days", if_low="no crew is that quick",
    ),
    "time to change": Range(
        "a mean time to the next state", "hour", 10 * _MINUTE, _ANY, (1, 1000 * _YEAR),
        "such a time is seldom under 10 minutes",
    ),
    "test interval": Range(
        "a time between tests", "hour", _DAY, 30 * _YEAR, (7 * _DAY, 10 * _YEAR),
        "standby equipment is tested from weekly to every few years",
    ),
    "reserve": Range(
        "a backup or a store", "hour", 0, 30 * _DAY, (1, 14 * _DAY),
        "fuel and water on site last for hours or days",
    ),
    "age": Range(
        "an age or a service life", "hour", _YEAR, 1000 * _YEAR, (_YEAR, 300 * _YEAR),
        "assets age over years",
    ),
    "mission": Range(
        "a mission time", "hour", 100, 200 * _YEAR, (_YEAR, 100 * _YEAR),
        "a mission is most often whole days, or a year or more",
    ),
    # Places.
    "correlation range": Range(
        "a correlation range", "km", 0.5, 1000, (2, 200),
        "shaking is correlated over tens of kilometres",
    ),
    "extent": Range(
        "the width of a map", "km", 0, 5000, (5, 5000), "a continent is about 5,000 km wide",
    ),
    "latitude": Range(
        "a latitude", "degrees", -60, 72, (-60, 72), "hardly anyone lives nearer to the poles",
    ),
    "skew": Range(
        "a skew", "degrees", math.pi / 2, 90, (5, 80),
        "inventories give it in whole degrees, and a right angle is 1.57 radians",
    ),
}
# fmt: on

MEDIAN_HEADROOM = 1.5
"""A fragility's median may lie this far above any event, as those of Hazus for wind do."""

SWAPPED = "Longitude and latitude may be swapped: exchange them."
PROJECTED = "It may be projected, in metres or feet: convert the places to degrees (EPSG:4326)."

_UNIT_NAMES = {
    "%g": "percent of g",
    "cm/s2": "cm/s2 (gal)",
    "m": "metres",
    "cm": "centimetres",
    "mm": "millimetres",
    "inch": "inches",
    "ft": "feet",
}
_TIME_UNITS = "hour", "day", "year"


def are_degrees(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 360 and abs(latitude) <= 90


def unit_name(unit: str) -> str:
    return _UNIT_NAMES.get(unit, unit)


def implausible(value: object, measure: Range, is_high: bool) -> str:
    """The sentence with which a warning begins."""
    side = "high" if is_high else "low"
    return f"{value} is implausibly {side} for {measure.noun} ({measure.why(is_high)})."


def doubt_about_bare_time(time: units.Duration, unit: str, measure: Range) -> str:
    """What to say of a time with no unit, which is read in `unit`, if another is likelier.

    >>> doubt_about_bare_time(units.Duration(1), "hour", RANGES["mission"])[-67:]
    'It may be in years: write "1 year". If it is right, write "1 hour".'
    """
    hours = units.Duration(time.amount, unit).to("hour")
    if time.unit or measure.holds(hours):
        return ""
    others = (other for other in _TIME_UNITS if other != unit)
    readings = {other: units.Duration(time.amount, other).to("hour") for other in others}
    if not (likely := measure.likeliest(readings)):
        return ""
    as_read = units.counted(time.amount, unit)
    is_long = hours > measure.most
    length = "long" if is_long else "short"
    return (
        f"{time} has no unit, and is read as {as_read}, which is {length} for {measure.noun} "
        f"({measure.why(is_long)}). It may be in {likely[0]}s: write "
        f'"{units.counted(time.amount, likely[0])}". If it is right, write "{as_read}".'
    )


def doubt_about_mission(time: units.Duration, unit: str) -> str:
    """As `doubt_about_bare_time`, but 24, 48 or 72 hours is a usual mission after an accident."""
    if unit == "hour" and time.amount % _DAY == 0:
        return ""
    measure = RANGES["mission"]
    if time.amount == _YEAR:  # a year in hours, whatever the unit of the study
        measure = measure._replace(most=_YEAR)
    return doubt_about_bare_time(time, unit, measure)


def doubt_about_standard_error(error: float) -> str:
    measure = RANGES["standard error"]
    if error <= measure.most or not measure.is_usual(error / 100):
        return ""
    opening = implausible(f"{error:g}", measure, is_high=True)
    return f"{opening} It may be in percent: write {error / 100:g}."


def doubt_about_rate(rate: units.Rate, unit: str) -> str:
    """A bare number above 1 is more often a mean time whose unit was left out."""
    if rate.span.unit or rate.events <= 1:
        return ""
    return f"a bare number is a rate. {time_or_rate(rate, unit)}"


def time_or_rate(bare: units.Rate, unit: str) -> str:
    mean_time = units.counted(bare.events, unit)
    return f'Write "{mean_time}" for a mean time, or "{bare}/{unit}" for a rate.'
