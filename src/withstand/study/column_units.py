"""A unit that stands apart from its number: in a heading, under it, or in a number format."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from withstand.core import spreads, units
from withstand.core.intensities import has_other_units
from withstand.formats.cells import ShownInPercent
from withstand.study.paths import children
from withstand.study.schema.fields import Record, several
from withstand.study.shapes import shape_of

IN_SECTOR_UNIT = "capacity", "capacity_back", "minimum", "demand"
"""The columns whose numbers are in the `unit` of their row's sector."""

_FACTORS = "exposure", "retrofit", "strength", "scale", "dispersion", "scatter", "uncertainty"
_PLAIN_KINDS = {
    "correlation_range": "kilometres",
    **dict.fromkeys(("longitude", "latitude", "skew"), "degrees"),
    "population": "people",
    "cost": "money",
}
_PLAIN_UNITS = {
    "kilometres": re.compile("km|kilomet(re|er)s", re.IGNORECASE),
    "metres": re.compile("m|met(re|er)s?", re.IGNORECASE),
    "feet": re.compile("(us[ -]?)?(survey )?(ft|feet|foot)(us)?", re.IGNORECASE),
    "coordinates": re.compile(".+"),
    "the units of its rows' systems": re.compile("(?!)"),
    "degrees": re.compile("° ?[NE]?|deg|degrees|decimal degrees", re.IGNORECASE),
    "people": re.compile("people|persons|inhabitants|residents|customers|no|count", re.IGNORECASE),
    "money": re.compile(r"([$€£¥₹]|US\$|(?![KM][^RX])[A-Z]{3})(/.+)?"),
}
"""Those that say what a column is in anyway. "k$" is not one, since it changes the number."""
_BRACKETED = re.compile(r"(.*\S)\s*(?:\(([^()]+)\)|\[([^\[\]]+)\])", re.DOTALL)
_PER_TIME = re.compile(
    r"(?:1|(%)|f|occ|(?:failure|event|fault|outage|occurrence)s?)? ?(?:/|\bper ) ?"
    r"((?:(?:[\d^e+]+|million) )?\w+)|(\w+) ?\^?-1",
    re.IGNORECASE,
)
_PER_KILOMETRE = re.compile(r" ?(/|\bper ) ?km\b(?= ?(/|per )|$)|(?<=/)km[- ·]", re.IGNORECASE)
_CLOCKS = {
    "h:mm": "h",
    "hh:mm": "h",
    "h:mm:ss": "h",
    "hh:mm:ss": "h",
    "mm:ss": "min",
    "m:ss": "min",
}
_FLOW = re.compile(r"[kmg]?(w|va)h?|gpm|mgd|mld|lps|cfs|.+/.+", re.IGNORECASE)
_MINUTES_AND_SECONDS = re.compile(r"\d+:\d\d")
_LONGEST_HEADING = 500


def split_heading(heading: str) -> tuple[str, str]:
    """Its name, and what it has in brackets at its end, if anything.

    >>> split_heading("Repair time [days]"), split_heading("mean")
    (('Repair time', 'days'), ('mean', ''))
    """
    text = unicodedata.normalize("NFKC", heading).strip()
    if len(text) > _LONGEST_HEADING or not (parts := _BRACKETED.fullmatch(text)):
        return heading, ""
    unit = units.tidy(parts[2] or parts[3]).removeprefix("in ").removesuffix(".")
    return parts[1], _CLOCKS.get(unit.casefold(), unit) or units.tidy(parts[2] or parts[3])


def kind_of(record: type[Record], column: str, coordinates: str = "kilometres") -> str:
    """What decides the units that a column can take. `coordinates` is that of `x` and `y`."""
    key = column.partition(".")[0]
    if key in ("x", "y"):
        return coordinates
    if key in IN_SECTOR_UNIT:
        return "flow"
    if key in _FACTORS:
        return "factor"
    if key == "failure_rate_per_km":
        return "rate per km"
    if key in _PLAIN_KINDS:
        return _PLAIN_KINDS[key]
    shape = shape_of(record).fields.get(key)
    return shape.kind if shape else "id"


def suffix_for(kind: str, unit: str) -> str:
    """What follows each bare number in a column with this unit. Raises `ValueError`.

    >>> suffix_for("rate", "h"), suffix_for("rate", "per year"), suffix_for("probability", "%")
    (' h', '/year', '%')
    """
    if kind == "rate per km":
        return suffix_for("rate", _PER_KILOMETRE.sub("", unit))
    is_percent = unit.casefold() in ("%", "percent")
    if kind in ("probability", "factor", "range") and is_percent:
        return "%"
    if kind in _PLAIN_UNITS:
        if _PLAIN_UNITS[kind].fullmatch(unit):
            return ""
        remedy = "Write the amounts in full" if kind == "money" else f"Give it in {kind}"
        raise ValueError(f'this column cannot be in "{unit}". {remedy}, with no unit.')
    if kind in ("rate", "range") and (per := _PER_TIME.fullmatch(unit)):
        span = units.parse_span(per[2] or per[3])
        return f"{per[1] or ''}/{span.unit if span.amount == 1 else span}"
    if kind == "time":
        units.parse_unit(unit)
    elif kind == "rate":
        _check_mean_time(unit)
    elif kind in ("probability", "factor"):
        raise ValueError(f'this column cannot be in "{unit}". Use "%", or no unit.')
    elif is_percent or kind not in ("intensity", "volume", "length", "range", "flow"):
        raise ValueError(f'this column cannot be in "{unit}". Remove the unit.')
    elif unit[:1] in "+-.,0123456789":
        raise ValueError(f'"{unit}" is not a unit. Remove it, and give each value in full.')
    return "" if kind == "flow" else f" {unit}"


def is_unit_of(kind: str, text: str) -> bool:
    """Whether brackets hold a unit, where they may also hold a remark, as in `Load (peak)`."""
    try:
        suffix_for(kind, text)
    except ValueError:
        return False
    return kind != "flow" or bool(_FLOW.fullmatch(text))


def is_unit_of_coordinates(text: str) -> bool:
    return any(is_unit_of(kind, text) for kind in ("kilometres", "metres", "feet", "degrees"))


def split_dotted(record: type[Record], column: str) -> tuple[str, str]:
    """As `split_heading` for a column such as `vulnerability.flood`, whose id may have brackets."""
    name, unit = split_heading(column)
    kind = kind_of(record, column)
    is_unit = has_other_units(unit) if kind == "intensity" else is_unit_of(kind, unit)
    return (name, unit) if is_unit else (column, "")


def with_unit(cell: Any, suffix: str) -> Any:
    """A value with a unit of its own keeps it.

    >>> [with_unit(cell, " h") for cell in ("8", "2 days", "1; 2", "8 to 12", "lognormal(8; 0.5)")]
    ['8 h', '2 days', '1 h; 2 h', '8 h to 12 h', 'lognormal(8 h; 0.5)']
    """
    if not suffix or not isinstance(cell, str | int | float):
        return cell
    if isinstance(cell, ShownInPercent):  # 25% is stored as 0.25
        return cell + suffix.removeprefix("%") if "/" in suffix else cell
    values = several(str(cell))
    assert isinstance(values, list)
    return "; ".join(_one_with_unit(value.strip(), suffix) for value in values)


def _one_with_unit(text: str, suffix: str) -> str:
    if units.NUMERAL.fullmatch(units.tidy(text)):
        return text + suffix
    if _MINUTES_AND_SECONDS.fullmatch(text) and are_same("time", suffix, "minute"):
        return text + suffix
    if "/" in suffix and units.NUMERAL.fullmatch(units.tidy(text).removesuffix("%").strip()):
        return text + suffix.removeprefix("%")
    if not spreads.is_spread(text):
        return text
    try:
        spread = spreads.parse_spread(text)
    except ValueError:
        return text  # the schema says what is wrong
    return text if spread.unit else str(replace(spread, unit=suffix))


def _check_mean_time(unit: str) -> None:
    try:
        units.parse_unit(unit)
    except ValueError:
        raise ValueError(
            f'"{unit}" is not the unit of a rate. Use one such as "1/year", or for a mean time "h".'
        ) from None


def node_of_flow(cells: Mapping[Any, Any]) -> str:
    """The node at which a row's capacity or demand is measured, and whose unit it is in."""
    first_input = next(iter(children(cells.get("inputs"))), "")
    return str(cells.get("node") or cells.get("origin") or first_input)


def are_same(kind: str, unit: str, other: str) -> bool:
    """Whether two units are spellings of one.

    >>> are_same("time", "h", "hours"), are_same("time", "h", "min")
    (True, False)
    """
    with suppress(ValueError):
        return units.parse_unit(unit) == units.parse_unit(other)
    if kind == "flow":
        return plain_flow_unit(unit) == plain_flow_unit(other)
    with suppress(ValueError):
        return suffix_for(kind, unit).casefold() == suffix_for(kind, other).casefold()
    return False


def plain_flow_unit(unit: str) -> tuple[str, ...]:
    """
    >>> plain_flow_unit("m³ per hour") == plain_flow_unit("m3/h")
    True
    """
    text = unicodedata.normalize("NFKC", unit).casefold().replace("^", "")
    amount, *per = (part.strip() for part in re.split(r"/|\bper\b", text))
    amount = re.sub(r"^([kmg])va$", r"\1w", amount)  # a rating in MVA limits a DC flow in MW
    try:
        return amount, *map(units.parse_unit, per)
    except ValueError:
        return amount, *per
