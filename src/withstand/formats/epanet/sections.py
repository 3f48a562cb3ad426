"""Splits an `.inp` file into sections, lines and words."""

import re
import unicodedata
from typing import NamedTuple

_WORD = re.compile(r'"([^"]*)"?|(\S+)')
_HEADER = re.compile(r"\s*\[([^\]]*)")


class Line(NamedTuple):
    number: int
    words: list[str]


def split_sections(text: str) -> dict[str, list[Line]]:
    """By name in capitals. Sections of one name are joined, and a title's line is one word."""
    sections: dict[str, list[Line]] = {}
    name = ""
    # An accent is one character or two, by the program that wrote it.
    text = unicodedata.normalize("NFC", text)
    for number, written in enumerate(text.split("\n"), 1):
        content = written.partition(";")[0]
        if header := _HEADER.match(content):
            name = header[1].strip().upper()
            if name == "END":
                break
            sections.setdefault(name, [])
        elif name and content.strip():
            words = [written.strip()] if name == "TITLE" else _words(content)
            if words:
                sections[name].append(Line(number, words))
    return sections


def _words(content: str) -> list[str]:
    """
    >>> _words('"Old main"  A  B ""')
    ['Old main', 'A', 'B']
    """
    if '"' not in content:
        return content.split()
    words = [quoted or plain for quoted, plain in _WORD.findall(content)]
    while words and not words[-1]:
        words.pop()
    # EPANET marks an empty column with an asterisk.
    return [word or "*" for word in words]
