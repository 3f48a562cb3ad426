"""A ShakeMap's medians and uncertainties at the sites."""

from pathlib import Path

import numpy as np

from withstand.core.arrays import Bools, Floats, Ints
from withstand.core.intensities import plain_measure
from withstand.formats.gis.sites import WGS84, Pieces
from withstand.formats.shakemap import ShakeMap
from withstand.formats.text import file_in
from withstand.study.maps.cautions import Coverage, why_all_miss
from withstand.study.maps.pictures import Frame
from withstand.study.maps.profiles import Profiles
from withstand.study.maps.survey import Survey
from withstand.study.schema.maps import HazardMap, MapReading
from withstand.study.shakemaps import measures_to_read
from withstand.study.sites import points_in, shapes_in

KEYS = "file", "uncertainty", "outside", "no_data"
_STEP = 0.002  # degrees, which is a quarter of the finest grid that the USGS makes


def read_shaking(keys: HazardMap, survey: Survey, folder: Path, fingerprint: str) -> MapReading:
    """A link with no shape of its own takes the mean of its ends. Raises `ValueError`."""
    file = file_in(folder, str(keys.file))
    shakemap = ShakeMap(file)
    errors = shakemap
    if keys.uncertainty:
        errors = ShakeMap(file_in(folder, keys.uncertainty), is_uncertainty=True)
    measures = measures_to_read(shakemap, file.name, survey.hazard.measure, survey.hazard.unit)
    if shakemap.has("PGV"):  # for pipes
        measures.setdefault("PGV", "cm/s")
    pieces = _pieces(survey)
    count = len(survey.sites)
    is_link = np.array([bool(site.ends) for site in survey.sites.values()])[pieces.shape]
    coverage = Coverage(survey, keys, file.name, "ShakeMap")
    samples = []
    for measure, unit in measures.items():
        amounts = shakemap.at(measure, unit, pieces.x, pieces.y)
        amounts = np.where(is_link, _means(pieces.shape, amounts)[pieces.shape], amounts)
        is_inside = ~np.isnan(amounts)
        amounts = coverage.filled(pieces.shape, amounts, ~is_inside)
        is_known = ~np.isnan(amounts)
        dispersions = errors.dispersions(measure, pieces.x, pieces.y)
        by_site = () if dispersions is None else _known_means(pieces.shape, dispersions, is_inside)
        profiles = Profiles(pieces.shape[is_known], amounts[is_known], pieces.share[is_known])
        samples.append(profiles.as_samples(count, measure=measure, dispersions=tuple(by_site)))
    if coverage.misses_all:
        cause = why_all_miss(survey, shakemap.bounds, WGS84)
        raise ValueError(f"{file.name} misses every {survey.noun}. {cause}")
    wanted = plain_measure(survey.hazard.measure or "")
    shown = min(measures, key=lambda measure: plain_measure(measure) != wanted)
    frame = Frame.around(survey.degrees)
    label = f"{shown} ({measures[shown]})" if measures[shown] else shown
    return MapReading.model_construct(
        fingerprint=fingerprint,
        kind="ShakeMap",
        stated_unit=measures[shown] or shown,
        sites=tuple(survey.names),
        outside=coverage.outside,
        on_no_data=(),
        samples=tuple(samples),
        picture=frame.picture(shakemap.at(shown, measures[shown], *frame.centres), label),
        warnings=tuple(coverage.warnings()),
    )


def _means(site: Ints, amounts: Floats) -> Floats:
    return np.bincount(site, amounts) / np.bincount(site)


def _known_means(site: Ints, amounts: Floats, is_needed: Bools) -> list[float]:
    is_known = ~np.isnan(amounts)
    if (is_needed & ~is_known).any():
        raise ValueError('its "uncertainty" covers another area. Use that of the same ShakeMap.')
    totals = np.bincount(site, np.nan_to_num(amounts))
    return (totals / np.maximum(np.bincount(site, is_known), 1)).tolist()


def _pieces(survey: Survey) -> Pieces:
    """Shaking is smooth, so points in short steps stand for a line, and its middle for an area."""
    sites = list(survey.sites.values())
    middles = Pieces.of_points(*survey.degrees.T)
    is_point = np.array([site.is_point for site in sites])
    parts = [Pieces(*(column[is_point] for column in middles))]
    if links := [number for number, site in enumerate(sites) if site.ends]:
        ends = points_in([end for number in links for end in sites[number].ends], WGS84)
        parts.append(Pieces(np.repeat(links, 2), np.full(len(ends), 0.5), *ends.T))
    if drawn := [number for number, site in enumerate(sites) if site.geometry]:
        import shapely

        shapes = shapely.segmentize(shapes_in([sites[number] for number in drawn], WGS84), _STEP)
        paths, owners = shapely.get_parts(shapes, return_index=True)
        points, of_path = shapely.get_coordinates(paths, return_index=True)
        on_ground = np.column_stack([np.cos(np.radians(points[1:, 1])), np.ones(len(points) - 1)])
        steps = np.hypot(*(np.diff(points, axis=0) * on_ground).T)
        steps *= (np.diff(of_path) == 0) & (shapely.get_dimensions(paths)[of_path[1:]] == 1)
        lengths = np.append(steps, 0) / 2 + np.append(0, steps) / 2
        parts.append(Pieces(np.array(drawn)[owners[of_path]], lengths, *points.T))
        areas = np.array(drawn)[shapely.get_dimensions(shapes) == 2]
        parts.append(Pieces(*(column[areas] for column in middles)))
    return Pieces(*map(np.concatenate, zip(*parts, strict=True)))
