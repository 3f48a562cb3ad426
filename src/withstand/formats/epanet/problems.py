"""Faults in an `.inp` file, each at the user's line and with a remedy."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from withstand.core.errors import Problem, unknown
from withstand.engines.hydraulics.toolkit import toolkit_id
from withstand.formats.epanet.sections import Line

Sections: TypeAlias = Mapping[str, Sequence[Line]]

NODE_SECTIONS = "JUNCTIONS", "RESERVOIRS", "TANKS"
LINK_SECTIONS = "PIPES", "PUMPS", "VALVES"
_FORMS = {
    "JUNCTIONS": (2, "an id and an elevation, then any demand and pattern"),
    "RESERVOIRS": (2, "an id and a head, then any pattern"),
    "TANKS": (2, "an id, an elevation, the initial, minimum and maximum levels, and a diameter"),
    "PIPES": (6, "an id, two nodes, a length, a diameter and a roughness"),
    "PUMPS": (5, "an id, two nodes, and HEAD with a curve or POWER with a number"),
    "VALVES": (6, "an id, two nodes, a diameter, a type and a setting"),
    "PATTERNS": (2, "an id and its multipliers"),
    "CURVES": (3, "an id, an x value and a y value"),
    "DEMANDS": (2, "a junction and a demand, then any pattern"),
    "EMITTERS": (2, "a junction and a coefficient"),
    "LEAKAGE": (3, "a pipe, a leak area and an expansion rate"),
    "STATUS": (2, "a link, and OPEN, CLOSED or a setting"),
    "CONTROLS": (6, 'a control such as "LINK 9 OPEN IF NODE 2 BELOW 110"'),
    "RULES": (
        1,
        'clauses in the order RULE, IF, THEN, ELSE, PRIORITY, as in "IF TANK 1 LEVEL > 9"',
    ),
    "OPTIONS": (1, 'a keyword and its value, such as "UNITS LPS"'),
    "TIMES": (2, 'a keyword and a time, such as "PATTERN TIMESTEP 1:00"'),
}
"""The fewest words of a line, and what they are. EPANET 2.3 would invent those that are missing."""
_MOST_WORDS = {"JUNCTIONS": 4, "RESERVOIRS": 3}
_UNDEFINED = {
    203: ("node", NODE_SECTIONS),
    204: ("link", LINK_SECTIONS),
    205: ("pattern", ("PATTERNS",)),
    206: ("curve", ("CURVES",)),
}
_MESSAGES = {
    202: '"{word}" is not a valid number here. Write one with a decimal point and no unit; '
    "lengths, diameters and roughnesses must be above 0.",
    207: "a pipe with a check valve can have no status or control, and a general purpose valve no "
    "setting. Remove this line.",
    208: "the required pressure must be at least 0.1 above the minimum pressure. Raise it.",
    209: '"{word}" is negative. Give 0 or more.',
    211: '"{word}" is negative. Give 0 or more.',
    213: '"{word}" is not a value that EPANET accepts here. Give {form}.',
    215: 'the id "{word}" is used twice. Give each node, and each link, an id of its own.',
    219: "a PRV, PSV or FCV cannot join a tank or reservoir directly. Put a short pipe between.",
    220: "this valve shares a node with another whose setting would conflict with it. Put a short "
    "pipe between them.",
    222: "this link starts and ends at the same node. Change one of its ends.",
    225: 'the levels of tank "{word}" are out of order. Put the initial level between the minimum '
    "and the maximum, and all within any volume curve.",
    226: 'pump "{word}" has no head curve or power. Give HEAD with a curve or POWER with a number.',
    227: 'the head curve of pump "{word}" is not valid. Give heads that fall as the flow rises.',
    230: 'the x values of curve "{word}" do not increase. Put its points in order.',
    234: 'junction "{word}" is not connected to any link. Connect it, or remove it.',
}
_SUBJECTS = {225: "TANKS", 226: "PUMPS", 227: "PUMPS", 230: "CURVES", 234: "JUNCTIONS"}
"""Errors that name an id and no line."""
_ANY_ERROR = 200
"""It only repeats that there is one."""
_ERROR = re.compile(r"^ *(?:Input )?Error (\d+):(.*)\n(?=(.*))", re.MULTILINE)


def line_place(file: str, number: int) -> str:
    return f"{file}, line {number}"


def overlooked_problems(lines: Sections, file: str) -> Iterator[Problem]:
    """Those that EPANET would pass over in silence."""
    ids = _ids(lines, (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES"))
    for section, (fewest, form) in _FORMS.items():
        for number, words in lines[section]:
            place = line_place(file, number)
            is_cut_short = section == "PUMPS" and len(words) % 2 == 0
            if (
                len(words) < fewest
                or is_cut_short
                or (section == "OPTIONS" and _lacks_value(words))
            ):
                yield Problem(f"this line of [{section}] is incomplete. Give {form}.", place)
            elif _is_too_long(section, words):
                yield Problem(f"this line of [{section}] is too long. Give {form}.", place)
            for word in words[1:]:
                if word not in ids and _is_not_finite(word):
                    yield Problem(f'"{word}" is not a finite number. Give one.', place)


def reported_problems(code: int, report: str, lines: Sections, file: str) -> list[Problem]:
    """Those in EPANET's report on the text with line numbers."""
    by_number = {line.number: (name, line) for name in lines for line in lines[name]}
    written = {
        toolkit_id(word): word for name in lines for line in lines[name] for word in line.words
    }
    problems = []
    for error, detail, echo in _ERROR.findall(report):
        number, word = _locate(int(error), detail, echo, lines)
        if number in by_number and int(error) != _ANY_ERROR:
            section, line = by_number[number]
            message = _message(int(error), written.get(word, word), section, line, lines)
            problems.append(Problem(message, line_place(file, number)))
    if problems:
        return list(dict.fromkeys(problems))
    message = f"EPANET refuses it with error {code}. Open it in EPANET, and mend what that reports."
    return [Problem(message, file)]


def _locate(code: int, detail: str, echo: str, lines: Sections) -> tuple[int, str]:
    """The line of an error, or 0, and the word at fault."""
    if code in _SUBJECTS:
        name = detail.split()[-1]
        section = lines[_SUBJECTS[code]]
        return next((line.number for line in section if toolkit_id(line.words[0]) == name), 0), name
    if fault := re.search(r" (\S*) in \[\w+\] section:", detail):
        comment = re.search(r";(\d+)\s*$", echo)
        return int(comment[1]) if comment else 0, fault[1]
    label = re.search(r"Rule (\d+):", detail, re.IGNORECASE)
    clause = echo.split()
    for number, words in lines["RULES"]:
        if number >= int(label[1] if label else 0) and list(map(toolkit_id, words)) == clause:
            return number, clause[2] if code in _UNDEFINED else clause[-1]
    return 0, ""


def _message(code: int, word: str, section: str, line: Line, lines: Sections) -> str:
    form = _FORMS[section][1]
    if code in _UNDEFINED:
        kind, sections = _UNDEFINED[204 if section == "LEAKAGE" else code]
        return unknown(kind, word, _ids(lines, sections))
    if code in _MESSAGES:
        return _MESSAGES[code].format(word=word, form=form)
    return f'EPANET cannot read "{" ".join(line.words)}" in [{section}]. Give {form}.'


def _ids(lines: Sections, sections: Sequence[str]) -> dict[str, None]:
    return dict.fromkeys(line.words[0] for section in sections for line in lines[section])


def _is_too_long(section: str, words: Sequence[str]) -> bool:
    """EPANET would read whatever follows a line's 1,023rd character as another line."""
    return len(words) > _MOST_WORDS.get(section, 20) or sum(map(len, words)) > 500


def _lacks_value(words: Sequence[str]) -> bool:
    keyword = " ".join(words).upper()
    if re.match(r"SPEC|DEMAND|EMIT|MINI|REQ|PRESSURE EXP", keyword):
        return len(words) < 3
    # Programs write PATTERN alone when there is no default pattern.
    return len(words) < 2 and not keyword.startswith("PATT")


def _is_not_finite(word: str) -> bool:
    try:
        return not math.isfinite(float(word))
    except ValueError:
        return False
