"""Finding a study, reading it, and making variations of it."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from withstand.core import units
from withstand.core.errors import InputError, Problem
from withstand.core.garbage import collecting_seldom
from withstand.formats.text import file_within, is_guarded, read_text
from withstand.formats.yaml import parse_yaml
from withstand.study import examples, format1, format2
from withstand.study.edits import Replacements
from withstand.study.expansion import expand
from withstand.study.format import Format
from withstand.study.format1.schema import Format1Study
from withstand.study.maps import with_maps_read
from withstand.study.places import Places, Problems
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.study import Study
from withstand.study.validation import validate
from withstand.study.what_ifs import check_what_if

if TYPE_CHECKING:
    from withstand.study.format1.migration import Migrated
    from withstand.study.format1.migration.comparing import Variation

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
Check: TypeAlias = Callable[[Study, Problems], object]
"""Adds to the problems what the analyses find wrong, which this floor cannot know."""

_FORMATS = {1: format1.FORMAT, 2: format2.FORMAT}
SCHEMAS = {number: form.schema for number, form in _FORMATS.items()}


def study_file(source: str | os.PathLike[str]) -> Path:
    """The YAML file that a folder, a file or `example:NAME` stands for."""
    name = os.fspath(source)
    path = examples.example_folder(name) if name.startswith(examples.PREFIX) else Path(name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return path / examples.STUDY_FILE
    if name in examples.example_names() and not path.exists():
        raise InputError(Problem(f'there is no such study. Did you mean "example:{name}"?', name))
    return file_within(path)


def load_study(source: Source, check: Check) -> tuple[Study, list[Problem]]:
    """The study and its warnings. Raises `InputError` with every problem found."""
    if isinstance(source, Mapping):
        return _built(source, Path(), Places(folder=Path().absolute()), check)
    path = study_file(source)
    written, places = written_study(path)
    return _built(written, path.parent, places, check)


def written_study(path: Path) -> tuple[dict[str, Any], Places]:
    written, lines = parse_yaml(read_text(path), path.name)
    if not isinstance(written, dict):
        message = 'this is not a study. Start from an example with "withstand new".'
        raise InputError(Problem(message, path.name))
    places = {key: f"{path.name}, line {line}" for key, line in lines.items()}
    return written, Places(places, folder=path.parent.absolute(), is_confined=is_guarded())


def migrated_study(
    source: Source, check: Check, variations: Callable[[Study], Iterable["Variation"]]
) -> "Migrated":
    """The files of a format-1 study in format 2, which must follow it through its `variations`."""
    from withstand.study.format1 import migration  # late, since no other command needs it

    path = None if isinstance(source, Mapping) else study_file(source)
    written, places = written_study(path) if path else (source, Places())
    assert isinstance(written, Mapping)
    folder = path.parent if path else Path()
    problems = Problems(places)
    data = expanded(written, folder, problems)
    study = checked_study(copy.deepcopy(data), problems, check)
    if not isinstance(study, Format1Study):
        raise InputError(problems.problem(("format",), "it is in format 2 already."))
    original = migration.Original(study, read_text(path) if path else "", written, data, folder)
    return migration.migrate(original, lambda new: load_study(new, check)[0], variations(study))


def vary_study(
    study: Study, changes: Mapping[Any, Any], check: Check
) -> tuple[Study, list[Problem]]:
    """A study with some values replaced, each named by its path."""
    replacements = Replacements(study.to_dict())
    changed = [replacements.replace(path, value) for path, value in changes.items()]
    return _built(replacements.data, Path(), study._places.without(changed), check)


def _built(
    written: Mapping[str, Any], folder: Path, places: Places, check: Check
) -> tuple[Study, list[Problem]]:
    problems = Problems(places)
    with collecting_seldom():  # a large table is many small objects, and none is garbage
        data = expanded(written, folder, problems)
        places.file_warnings += problems.cautions()
        study = checked_study(data, problems, check)
    return study, problems.cautions()


def schema_of(written: Mapping[str, Any]) -> type[Study]:
    """That of the format which it names, or of the newest."""
    return _FORMATS.get(_format_number(written), format2.FORMAT).schema


def expanded(written: Mapping[str, Any], folder: Path, problems: Problems) -> dict[str, Any]:
    """With its files read in, and its short forms spelled out."""
    number = _format_number(written)
    if number not in _FORMATS:
        # Any other complaint would rest on a guess at the format.
        message = '"format" is missing or is no number. Begin the study with "format: 2".'
        if number:
            message = f"this version reads formats 1 and 2, not {number:g}. Upgrade Withstand."
        raise InputError(problems.problem(("format",), message))
    return expand(written, _FORMATS[number], folder, problems)


def check_references(study: Study, problems: Problems) -> None:
    """Add what is wrong with a study, whichever analyses it runs."""
    _format_of(study).check(study, problems)


def check_unread(study: Study, problems: Problems) -> None:
    """Warn of the tables and columns that none of its analyses reads."""
    _format_of(study).warn_of_unread(study, problems)


def in_format_2(study: Study, analysis: str, problems: Problems) -> tuple[Format2Study, Problems]:
    """What a study means to one analysis, and a view of the problems that takes its paths."""
    converted, origins = _format_of(study).convert(study, analysis, problems)
    return converted, problems.through(origins)


def _format_number(written: Mapping[str, Any]) -> Any:
    try:
        return units.parse_number(written.get("format"))
    except ValueError:
        return None


def _format_of(study: Study) -> Format:
    return next(form for form in _FORMATS.values() if isinstance(study, form.schema))


def checked_study(data: dict[str, Any], problems: Problems, check: Check) -> Study:
    """From expanded data, which it changes."""
    # Without all its tables, a study would seem to lack every id that they define.
    complete = not problems.errors
    study = validate(schema_of(data), data, problems)
    if isinstance(study, Format2Study) and complete:
        known = len(problems.errors)
        study = with_maps_read(study, problems)
        complete = len(problems.errors) == known
    if study is not None and complete:
        study._places = problems.places
        check_references(study, problems)
        for name, what_if in study.what_ifs.items():
            check_what_if(study, what_if, name, problems)
        check(study, problems)
    return problems.sound(study)
