"""Rows on types of asset that would give an answer other than the one meant."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from withstand.engines.damage import hazus
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.system.model import System


def check_types(system: System, problems: Problems) -> None:
    """A misspelt type is no dangling id, since the restorations with no type then stand in."""
    used = dict(_used(system))
    repairs: dict[str, KeyPath] = {
        row.type: ("restorations", number, "type")
        for number, row in enumerate(system.restorations)
        if row.type
    }
    described = {row.type for row in system.fragilities if row.type}
    has_fallback = any(not row.type for row in system.restorations)
    for name, path in repairs.items() if has_fallback else ():
        if name not in used and name not in described and name not in hazus.classes():
            problems.warn(path, f'nothing has the type "{name}".{_hint(name, used)}')
    for name, path in used.items() if has_fallback and repairs else ():
        if name not in repairs and name not in described and name not in hazus.classes():
            message = f'no fragility or restoration names the type "{name}".'
            problems.warn(path, message + _hint(name, repairs))


def _used(system: System) -> Iterator[tuple[str, KeyPath]]:
    """Each type, at the last component that has it."""
    users = {kind: name for name, row in system.components.items() for kind in row.type}
    return ((kind, (*system.paths[name], "type")) for kind, name in users.items())


def _hint(name: str, known: Mapping[str, KeyPath]) -> str:
    close = get_close_matches(name, known, n=1)
    return f' Did you mean "{close[0]}"?' if close else " Check its spelling."
