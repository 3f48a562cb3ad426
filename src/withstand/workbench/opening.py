"""A study or a network file, read as far as its faults allow."""

import copy
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from withstand.analyses import registry
from withstand.api.networks import read_network
from withstand.api.notes import noted
from withstand.core.errors import InputError, Problem
from withstand.core.repeats import once_for_each_cause
from withstand.formats.text import read_text, reading_by
from withstand.formats.yaml import parse_yaml
from withstand.study.loader import checked_study, expanded, written_study
from withstand.study.places import Places, Problems
from withstand.study.schema.fields import Id, Record
from withstand.study.schema.scenarios import WhatIf
from withstand.workbench.explorer import Explorer
from withstand.workbench.folder import Folder
from withstand.workbench.networks import NetworkExplorer
from withstand.workbench.studies import StudyExplorer


@dataclass(frozen=True)
class Opened:
    data: dict[str, Any] = field(default_factory=dict)
    """What can be edited, as it is written, with its tables read in."""
    places: Places = field(default_factory=Places)
    explorer: Explorer | None = None
    errors: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()


class _Kept(Record):
    what_ifs: dict[Id, WhatIf]


def what_ifs_file(network_file: Path) -> Path:
    return network_file.with_name(f"{network_file.name}.what-ifs.yaml")


def open_study(folder: Folder, file: Path) -> Opened:
    data: dict[str, Any] = {}
    problems = Problems(Places())
    explorer = None
    with reading_by(folder.read, folder.inside), noted() as logged:
        try:
            written, places = written_study(file)
            problems = Problems(places)
            data = expanded(written, file.parent, problems)
            explorer = StudyExplorer(checked_study(copy.deepcopy(data), problems, registry.check))
        except InputError as error:
            problems.include(error)
        except Exception:  # or else the page would go on showing the study as it was before
            traceback.print_exc()
            message = "Withstand failed on this study. Undo the last change, and see the terminal."
            problems.errors[Problem(message, file.name)] = None
    # Beside errors, a warning may be about the stand-in for a faulty value.
    warnings = [*problems.cautions(), *map(Problem, logged)] if explorer else []
    return Opened(data, problems.places, explorer, once_for_each_cause(problems.errors), warnings)


def open_network(folder: Folder, file: Path) -> Opened:
    data: dict[str, Any] = {"what_ifs": {}}
    notes = what_ifs_file(file)
    try:
        with reading_by(folder.read, folder.inside):
            network = read_network(file)
            if folder.has(notes):
                data = parse_yaml(read_text(notes), notes.name)[0] or data
        explorer = NetworkExplorer(network, _Kept.model_validate(data).what_ifs)
    except InputError as error:
        return Opened(errors=error.problems)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        return Opened(errors=[Problem(f'"{where}" is not a what-if. Mend it.', notes.name)])
    return Opened(data, explorer=explorer, warnings=list(map(Problem, network._warnings)))
