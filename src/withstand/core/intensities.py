"""The intensity of a hazard: its amount and unit, and the measure that it is of."""

import re
from dataclasses import dataclass

from withstand.core import units
from withstand.core.measures import standard_measure

_FAMILIES = (
    {"g": 9.80665, "%g": 0.0980665, "m/s2": 1.0, "cm/s2": 0.01, "gal": 0.01},
    {"m": 1.0, "cm": 0.01, "mm": 0.001, "inch": 0.0254, "in": 0.0254, "ft": 0.3048},
    {"m/s": 1.0, "cm/s": 0.01, "km/h": 1 / 3.6, "mph": 0.44704}
    | {"mm/s": 0.001, "in/s": 0.0254, "inch/s": 0.0254, "ft/s": 0.3048, "kn": 1852 / 3600},
)
_SPELLINGS = dict.fromkeys(("metre", "metres", "meter", "meters"), "m")
_SPELLINGS |= {"foot": "ft", "feet": "ft", "inches": "inch", "ussurveyfoot": "ft", "ftus": "ft"}
_SPELLINGS |= dict.fromkeys(("centimetre", "centimetres", "centimeter", "centimeters"), "cm")
_SPELLINGS |= dict.fromkeys(("millimetre", "millimetres", "millimeter", "millimeters"), "mm")
_SPELLINGS |= {"ms-1": "m/s", "cms-1": "cm/s", "ms-2": "m/s2", "knot": "kn", "knots": "kn"}
_WATER = re.compile("flood|inundation|surge|water|tsunami", re.IGNORECASE)
_NO_WATER = re.compile(
    r"scour|erosion|snow|\bash|tephra|\bice\b|frost|wave|slide|settle|displace|deform",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Intensity:
    """With no unit, it is in its hazard's."""

    amount: float
    unit: str = ""

    def to(self, unit: str) -> float:
        """
        >>> round(parse_intensity("32 %g").to("g"), 9)
        0.32
        """
        given = _plain_unit(self.unit or unit)
        other = _plain_unit(unit)
        for sizes in {given: 1.0}, *_FAMILIES:
            if given in sizes and other in sizes:
                return self.amount * sizes[given] / sizes[other]
        raise ValueError(
            f'"{self.unit}" cannot be turned into "{unit}", the hazard\'s unit. Mend one.'
        )

    def __str__(self) -> str:
        return f"{repr(self.amount).removesuffix('.0')} {self.unit}".strip()


def parse_intensity(value: object) -> Intensity:
    text = units.tidy(str(value))
    numeral = units.NUMERAL.match(text)
    if not numeral or re.match(r" ?[-+.,:;\d]", text[numeral.end() :]):
        raise ValueError(f'"{value}" is not an intensity. Write one such as "0.4 g" or "2 m".')
    return Intensity(units.parse_amount(numeral[0]), text[numeral.end() :].strip())


def parse_signed_intensity(value: object) -> Intensity:
    """For a level or a depth that may be below 0.

    >>> str(parse_signed_intensity("−2 ft"))
    '-2 ft'
    """
    text = units.tidy(str(value))
    if not text.startswith("-"):
        return parse_intensity(value)
    below = parse_intensity(text[1:])
    return Intensity(-below.amount, below.unit)


def is_water_depth(hazard: str, measure: str | None, unit: str | None) -> bool:
    """Whether a hazard's intensity is a depth of water, by its unit and its words.

    >>> is_water_depth("river", "depth", "m"), is_water_depth("flood", "scour depth", "m")
    (True, False)
    """
    if _plain_unit(unit or "") not in _FAMILIES[1] or standard_measure(measure or ""):
        return False
    if _NO_WATER.search(measure or "") or (
        not _WATER.search(measure or "") and _NO_WATER.search(hazard)
    ):
        return False
    return bool(_WATER.search(f"{measure} {hazard}") or "depth" in str(measure).casefold())


def is_speed(unit: str | None) -> bool:
    return _plain_unit(unit or "") in _FAMILIES[2]


def plain_measure(name: str) -> str:
    """
    >>> plain_measure("Sa (1 s)") == plain_measure("SA(1.0)")
    True
    """
    name = standard_measure(name) or name
    return re.sub(r"(\.0++)?s?\)", ")", re.sub(r"\s", "", name).casefold())


def has_other_units(unit: str) -> bool:
    """Whether a bare number could be meant in another unit than this one."""
    return any(_plain_unit(unit) in sizes for sizes in _FAMILIES)


def is_acceleration(unit: str) -> bool:
    return _plain_unit(unit) in _FAMILIES[0]


def _plain_unit(unit: str) -> str:
    plain = re.sub(r"[\s^]", "", unit).replace("²", "2").casefold()
    amount, per, time = re.sub("/sec(ond)?", "/s", plain).partition("/")
    return _SPELLINGS.get(amount, amount) + per + time
