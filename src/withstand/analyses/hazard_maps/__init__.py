"""What a report says of the hazard maps: how each was read, and what the sites meet on it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from withstand.analyses.hazard_maps.illustrations import hazard_map
from withstand.analyses.hazard_maps.peaks import peaks_of, sites_for
from withstand.core.intensities import is_water_depth
from withstand.results.figures import Figure, Frames
from withstand.results.phrases import figure, many
from withstand.results.result import Result, Sheet
from withstand.study.maps import MapUse, map_uses, with_defaults
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.maps import CurveReading, HazardMap, MapReading

_MOST_DRAWN = 8
_MOST_IN_JSON = 10_000
_SHOWN_ROWS = 12
_SHAPES = (
    "A point takes the value of its cell or zone. A line or an area takes the maximum that it "
    "meets, unless its fragility takes the mean, or is a rate per km. A link with no shape of its "
    "own runs straight between its nodes."
)


def hazard_maps(study: Format2Study) -> Result | None:
    """None for a study that has no maps."""
    uses = list(map_uses(study))
    maps = [
        (use, use.written.reading) for use in uses if isinstance(use.written.reading, MapReading)
    ]
    if not uses:
        return None
    coverage = Sheet(
        name="coverage",
        title="How each map covers the sites",
        rows=pd.DataFrame([_coverage(study, use, reading) for use, reading in maps]),
        caption="The sites are those that have a type and are exposed to the hazard. “Reached” "
        "counts those with an intensity above 0. A line or an area counts if any part of it does.",
    )
    return Result(
        heading="Hazard maps",
        findings=[_finding(row) for row in coverage.rows.to_dict("records")[:_MOST_DRAWN]],
        figures=list(_figures(study, maps)),
        sheets=[coverage, *_intensities(study, maps)] if maps else [],
        assumptions=list(dict.fromkeys(note for use in uses for note in _assumptions(study, use))),
    )


def _title(use: MapUse) -> str:
    return f"{use.hazard}, {use.title}"


def _files(written: Any) -> str:
    return written.file or ", ".join(written.files.values())


def _coverage(study: Format2Study, use: MapUse, reading: MapReading) -> dict[str, Any]:
    hazard = study.hazards[use.hazard]
    peaks = peaks_of(reading, hazard)
    return {
        "map": _title(use),
        "file": _files(use.written),
        "unit": reading.stated_unit or f"none stated: read in {hazard.unit}",
        "sites": len(reading.sites),
        "reached": int((peaks > 0).sum()),
        "outside": len(reading.outside),
        "on_no_data": len(reading.on_no_data),
        "unknown": int(np.isnan(peaks).sum()),
    }


def _finding(row: dict[Any, Any]) -> str:
    return (
        f"“{row['map']}” reaches {row['reached']:,} of {many(row['sites'], 'site', 'sites')}; "
        f"{many(row['outside'], 'is', 'are')} outside it, and {row['on_no_data']:,} on no data."
    )


def _intensities(study: Format2Study, maps: Sequence[tuple[MapUse, MapReading]]) -> Iterator[Sheet]:
    """For one map, the analyses' own tables show them already."""
    of_components = [(use, reading) for use, reading in maps if use.path[0] != "portfolios"]
    if len(of_components) < 2:
        return
    columns = [
        pd.Series(peaks_of(reading, study.hazards[use.hazard]), reading.sites, name=_title(use))
        for use, reading in of_components
    ]
    table = pd.concat(columns, axis=1).sort_index()
    table.columns = [
        title if title not in table.columns[:number] else f"{title} ({number + 1})"
        for number, title in enumerate(table.columns)
    ]
    table = table.sort_values(list(table.columns[::-1]), ascending=False, kind="stable")
    table = table.rename_axis("component").reset_index()
    yield Sheet(
        name="intensities",
        title="The greatest intensity at each site",
        rows=table,
        shown=table.head(_SHOWN_ROWS),
        caption="A depth is over the ground, before any wall or height of the component.",
        is_bulk=len(table) > _MOST_IN_JSON,
    )


def _figures(study: Format2Study, maps: Sequence[tuple[MapUse, MapReading]]) -> Iterator[Figure]:
    """The maps of one hazard's return periods share a slider, and a scale."""
    groups: dict[Any, list[tuple[MapUse, MapReading]]] = {}
    for use, reading in maps[:_MOST_DRAWN]:
        groups.setdefault(use.path[:2] if use.path[0] == "hazards" else use.path, []).append(
            (use, reading)
        )
    for number, group in enumerate(groups.values(), start=1):
        first = group[0][0]
        sites = sites_for(study, first)
        top = max((reading.picture.top for _, reading in group if reading.picture), default=0.0)
        frames = {
            use.title: hazard_map(study, use, reading, sites, f"hazard-{number}-{frame}", top)
            for frame, (use, reading) in enumerate(group, start=1)
        }
        drawn = frames[first.title]
        title = f"“{first.hazard}” under the assets, by return period"
        if len(frames) == 1:
            yield drawn
        else:
            yield Frames(name=f"hazard-{number}", title=title, caption=drawn.caption, frames=frames)


def _assumptions(study: Format2Study, use: MapUse) -> Iterator[str]:
    reading = use.written.reading
    hazard = study.hazards[use.hazard]
    if isinstance(reading, CurveReading):
        yield (
            f"For “{use.hazard}”, each component takes the curve of the nearest site in "
            f"{use.written.file}, which is at most {figure(reading.farthest, digits=2)} km away."
        )
    if not isinstance(reading, MapReading) or not isinstance(use.written, HazardMap):
        return
    if reading.kind == "ShakeMap":
        yield "A ShakeMap is bilinear between its points. A shapeless link takes its ends' mean."
        return
    yield _SHAPES
    if not reading.stated_unit:
        yield f"{_files(use.written)} states no unit, and takes the hazard's: {hazard.unit}."
    keys = with_defaults(use.written, hazard.map_defaults)
    if any(samples.time is not None for samples in reading.samples):
        yield "Between the maps of an event, the depth at each site is straight in time."
    elif keys.recedes_after is None and is_water_depth(use.hazard, hazard.measure, hazard.unit):
        yield "Where a flood map has no “recedes_after”, repairs do not wait for the water to go."
