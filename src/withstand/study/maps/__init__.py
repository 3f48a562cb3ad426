"""A study's hazard maps, read at its sites and kept in the study.

So a loaded study needs its files no more, unless an edit moves a component or names another map.
"""

import hashlib
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

from withstand.core.errors import InputError
from withstand.formats.text import confined_to, is_guarded
from withstand.formats.yaml import KeyPath
from withstand.study.maps.survey import Survey, survey_of_assets, survey_of_components
from withstand.study.paths import replaced_at
from withstand.study.places import Problems
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.maps import HazardMap, SiteCurves
from withstand.study.site_checks import check_sites


class MapUse(NamedTuple):
    path: KeyPath
    hazard: str
    title: str
    """The scenario, return period or portfolio that it is for."""
    written: HazardMap | SiteCurves
    has_fallback: bool = False
    """Whether its event has an intensity for wherever the map has none."""


def map_uses(study: Format2Study) -> Iterator[MapUse]:
    """Of hazards that exist."""
    for name, hazard in study.hazards.items():
        for period, written in (hazard.maps or {}).items():
            yield MapUse(("hazards", name, "maps", period), name, period, written)
        if hazard.site_curves:
            yield MapUse(("hazards", name, "site_curves"), name, "", hazard.site_curves)
    for name, scenario in study.scenarios.items():
        for number, event in enumerate(scenario.events):
            if event.map and event.hazard in study.hazards:
                path = "scenarios", name, "events", number, "map"
                has_fallback = bool(event.intensity or event.return_period)
                yield MapUse(path, event.hazard, name, event.map, has_fallback)
    for name, portfolio in study.portfolios.items():
        if portfolio.map and portfolio.inventory and portfolio.hazard in study.hazards:
            yield MapUse(("portfolios", name, "map"), portfolio.hazard, name, portfolio.map)


def with_defaults(written: HazardMap, defaults: HazardMap | None) -> HazardMap:
    """With the keys of its hazard's `map_defaults` that it does not give itself."""
    if defaults is None:
        return written
    lacking = defaults.model_fields_set - written.model_fields_set
    return written.model_copy(update={key: getattr(defaults, key) for key in lacking})


def with_maps_read(study: Format2Study, problems: Problems) -> Format2Study:
    """Each map that has no reading for these sites gets one. Its faults go to `problems`."""
    uses = list(map_uses(study))
    known = len(problems.errors)
    check_sites(study, problems)
    if not uses or len(problems.errors) > known or problems.doubtful:
        return study
    places = problems.places
    surveys: dict[KeyPath, Survey] = {}
    with confined_to(places.folder) if places.is_confined and not is_guarded() else nullcontext():
        for use in uses:
            subject = use.path[:2] if use.path[0] == "portfolios" else ("hazards", use.hazard)
            if subject not in surveys:
                surveys[subject] = _survey(study, use)
            try:
                reading = _reading(study, use, surveys[subject], problems)
            except InputError as error:
                problems.include(error)
            except ValueError as error:
                problems.add(use.path, str(error))
            else:
                study = replaced_at(study, (*use.path, "reading"), reading)
    return study


def warn_of_maps(study: Format2Study, problems: Problems) -> None:
    for use in map_uses(study):
        for message in use.written.reading.warnings if use.written.reading else ():
            problems.warn(use.path, message)


def _survey(study: Format2Study, use: MapUse) -> Survey:
    if use.path[0] == "portfolios":
        return survey_of_assets(study, str(use.path[1]))
    return survey_of_components(study, use.hazard)


def _reading(study: Format2Study, use: MapUse, survey: Survey, problems: Problems) -> Any:
    keys = use.written
    if isinstance(keys, HazardMap):
        keys = with_defaults(keys, study.hazards[use.hazard].map_defaults)
        if use.has_fallback:
            unstated = [key for key in ("no_data", "outside") if getattr(keys, key) is None]
            keys = keys.model_copy(update=dict.fromkeys(unstated, "unknown"))
    asked = keys.model_dump_json(exclude={"reading"}, exclude_defaults=True) + survey.fingerprint
    fingerprint = hashlib.sha256(asked.encode()).hexdigest()
    if keys.reading and keys.reading.fingerprint == fingerprint:
        return keys.reading
    readings = problems.places.map_readings
    if fingerprint not in readings:
        # Late, since few studies have maps.
        from withstand.study.maps.reading import read_map
        from withstand.study.maps.site_curves import read_site_curves

        folder = problems.places.folder
        if isinstance(keys, HazardMap):
            readings[fingerprint] = read_map(keys, survey, folder, fingerprint)
        else:
            readings[fingerprint] = read_site_curves(keys, survey, folder, fingerprint)
    return readings[fingerprint]
