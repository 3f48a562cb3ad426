"""Checks that every id a study mentions is defined, whichever analyses it runs."""

from withstand.formats.yaml import KeyPath
from withstand.study.format1.schema import Format1Study
from withstand.study.paths import children
from withstand.study.places import Problems
from withstand.study.references import SUBJECT, check_subjects
from withstand.study.schema.fields import Record

_NEWER_KEYS = {"maps", "site_curves", "interpolation", "map_defaults", "map"}
_NEWER_KEYS |= {"rate_per_km", "at", "exponent", "takes"}
"""Those that format 2 has added to the rows which both formats share."""


def check_references(study: Format1Study, problems: Problems) -> None:
    subjects = {**study.sectors, **study.components}
    for name, component in study.components.items():
        problems.exists(("components", name, "sector"), "sector", component.sector, study.sectors)
        if name in study.sectors:
            problems.add(("components", name), f'a sector is also called "{name}". Rename one.')
    for table, records in ("sectors", study.sectors), ("components", study.components):
        for name, record in records.items():
            for hazard in record.exposure or ():
                problems.exists((table, name, "exposure", hazard), "hazard", hazard, study.hazards)
    for row, dependency in enumerate(study.dependencies):
        path = "dependencies", row
        for key in "supplier", "dependent":
            problems.exists((*path, key), SUBJECT, getattr(dependency, key), subjects)
        # In format 2 such a row would mean something.
        if study.analyses.resilience and not (dependency.indicator or dependency.rate):
            hint = ' With "fails_after", the rate is "failure".' if dependency.fails_after else ""
            message = 'say what the supplier affects: give either "indicator" or "rate".'
            problems.add(path, message + hint)
    check_subjects(study, subjects, problems)
    _refuse_newer_keys(study, problems)


def _refuse_newer_keys(study: Format1Study, problems: Problems) -> None:
    rows: list[tuple[KeyPath, Record]] = [
        ((table, key), row)
        for table in ("hazards", "fragilities", "portfolios")
        for key, row in children(getattr(study, table)).items()
    ]
    for path, row in rows:
        for key in sorted(row.model_fields_set & _NEWER_KEYS):
            problems.add((*path, key), 'it needs format 2. Move there with "withstand migrate".')
