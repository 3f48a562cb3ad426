"""Chooses what EPANET is to read: the hydraulics, and nothing that names another file."""

import re
from collections.abc import Iterator, Mapping, Sequence

from withstand.core.errors import listed
from withstand.engines.hydraulics.toolkit import toolkit_id
from withstand.formats.epanet.sections import Line

HYDRAULIC_SECTIONS = (
    "OPTIONS", "TIMES", "PATTERNS", "CURVES", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS",
    "VALVES", "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES",
)  # fmt: skip
"""In an order in which nothing is used before it is defined."""
_OTHER_SECTIONS = {
    "TITLE", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "REPORT", "ENERGY", "QUALITY",
    "SOURCES", "REACTIONS", "MIXING", "ROUGHNESS",
}  # fmt: skip
# EPANET knows a keyword by its first letters.
_KEPT = {
    "OPTIONS": re.compile(
        r"UNIT|HEADL|VISC|PATT|PRESSURE |SPEC\S* GRAV|DEMAND\S* (MULT|MODEL)|EMIT\S* EXP"
        r"|(MINI|REQ)\S* PRES"
    ),
    "TIMES": re.compile(r"HYDR|RULE|PATT|REPO\S* TIME|STAR"),
}
_IRRELEVANT = {
    "OPTIONS": re.compile(
        r"HYDR|MAP|VERI|QUAL|DIFF|SPEC\S* DIFF|TOLER|SEGM|PREC|TRIAL|ACCU|UNBA|CHECKFREQ|MAXCHECK"
        r"|DAMPLIMIT|HEADERROR|FLOWCHANGE|[HQ]TOL|RQTOL|BACK|EMIT\S* BACK"
    ),
    "TIMES": re.compile(r"DURA|QUAL|REPO\S* STAR|STAT|MINI"),
}
_FACTORS_IN_A_LINE = 12
"""EPANET silently drops the words of a line after the fortieth."""
_DEFAULT_REQUIRED_PRESSURE = 0.1


def hydraulic_lines(sections: Mapping[str, Sequence[Line]]) -> dict[str, list[Line]]:
    lines = {name: list(sections.get(name, ())) for name in HYDRAULIC_SECTIONS}
    for name, kept in _KEPT.items():
        lines[name] = [line for line in lines[name] if kept.match(_in_capitals(line))]
    _move_demand_multiplier(lines)
    lines["OPTIONS"] = _without_default_pressure(lines["OPTIONS"])
    lines["PATTERNS"] = [part for line in lines["PATTERNS"] for part in _short_lines(line)]
    lines["RULES"] = [_with_numbered_rule(line) for line in lines["RULES"]]
    return lines


def as_text(lines: Mapping[str, Sequence[Line]], has_line_numbers: bool = False) -> str:
    """Line numbers go in comments, which EPANET repeats in its errors."""
    rows = []
    for name, section in lines.items():
        rows.append(f"[{name}]")
        for line in section:
            row = " ".join(map(toolkit_id, line.words))
            rows.append(f"{row} ;{line.number}" if has_line_numbers else row)
    return "\n".join(rows) + "\n"


def left_out(sections: Mapping[str, Sequence[Line]]) -> list[str]:
    """A warning, if anything is unknown and so might have had a bearing on the hydraulics."""
    known = {*HYDRAULIC_SECTIONS, *_OTHER_SECTIONS}
    unknown = [f"[{name}]" for name, lines in sections.items() if lines and name not in known]
    for name, kept in _KEPT.items():
        for line in sections.get(name, ()):
            if not (kept.match(_in_capitals(line)) or _IRRELEVANT[name].match(_in_capitals(line))):
                unknown.append(" ".join(line.words))
    if not unknown:
        return []
    return [f"these sections and options are not EPANET's, and were left out: {listed(unknown)}."]


def option(options: Sequence[Line], keyword: str) -> Line | None:
    """The last line that starts so, which is the one that counts."""
    return next(
        (line for line in reversed(options) if _in_capitals(line).startswith(keyword)), None
    )


def _in_capitals(line: Line) -> str:
    return " ".join(line.words).upper()


def _move_demand_multiplier(lines: dict[str, list[Line]]) -> None:
    """EPANET before 2.3 also took it in [DEMANDS]."""
    junctions = {line.words[0] for line in lines["JUNCTIONS"]}
    for line in list(lines["DEMANDS"]):
        if line.words[0].upper() == "MULTIPLY" and line.words[0] not in junctions:
            lines["DEMANDS"].remove(line)
            lines["OPTIONS"].append(Line(line.number, ["DEMAND", "MULTIPLIER", *line.words[1:]]))
    lines["OPTIONS"].sort(key=lambda line: line.number)


def _without_default_pressure(options: list[Line]) -> list[Line]:
    """Programs write a required pressure of 0.1, or of 0, where the user has stated none."""
    required = option(options, "REQ")
    if required is None or option(options, "DEMAND MODEL PDA"):
        return options
    try:
        is_stated = float(required.words[-1]) > _DEFAULT_REQUIRED_PRESSURE
    except ValueError:
        return options
    if is_stated:
        return options
    return [line for line in options if not _in_capitals(line).startswith(("REQ", "MINI"))]


def _short_lines(line: Line) -> Iterator[Line]:
    name, *factors = line.words
    for start in range(0, len(factors) or 1, _FACTORS_IN_A_LINE):
        yield Line(line.number, [name, *factors[start : start + _FACTORS_IN_A_LINE]])


def _with_numbered_rule(line: Line) -> Line:
    """EPANET's errors in a rule give its label and no line, and a label may have no spaces."""
    if line.words[0].upper() == "RULE":
        return Line(line.number, ["RULE", str(line.number)])
    return line
