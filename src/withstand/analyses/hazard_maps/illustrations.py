"""A map of a hazard with the assets on it."""

import base64
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from withstand.analyses.hazard_maps.peaks import peaks_of
from withstand.core.arrays import Floats
from withstand.core.geography import LocalPlane
from withstand.formats.gis.sites import WGS84
from withstand.results.figures import Backdrop, Map, Mark
from withstand.study.maps import MapUse
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.maps import MapReading, Picture
from withstand.study.sites import Site, points_in, shapes_in

_MOST_MARKS = 1500
_DETAIL = 1 / 300  # of the map's width
_SMALLEST_OUTLINE = 1 / 50  # likewise


def hazard_map(
    study: Format2Study,
    use: MapUse,
    reading: MapReading,
    sites: Mapping[str, Site],
    name: str,
    top: float,
) -> Map:
    """`top` ends the scale of the picture."""
    hazard = study.hazards[use.hazard]
    peaks = dict(zip(reading.sites, np.nan_to_num(peaks_of(reading, hazard)).tolist(), strict=True))
    taken = {sites[site] for site in peaks}
    others = (site for site in sites if sites[site] not in taken and site not in study.nodes)
    names = [*sorted(peaks, key=lambda site: (-peaks[site], site)), *sorted(others)]
    caption = "North is up. A grey asset is not reached, or cannot be harmed."
    if len(names) > _MOST_MARKS:
        caption += f" Shown are {_MOST_MARKS:,} of {len(names):,}, evenly by intensity."
        names = names[:: -(-len(names) // _MOST_MARKS)]
    paths = list(_paths([sites[site] for site in names]))
    plane = LocalPlane.around(np.vstack([points for _, points in paths]))
    marks = [
        Mark(names[n], "asset", list(map(tuple, plane.of(points).tolist())), peaks.get(names[n], 0))
        for n, points in paths
    ]
    picture = reading.picture
    unit = reading.stated_unit if reading.kind == "ShakeMap" else hazard.unit
    return Map(
        name=name,
        title=f"“{use.hazard}” under the assets: {use.title}",
        caption=caption,
        legend=f"At the asset ({unit})",
        marks=marks,
        in_kilometres=True,
        in_percent=False,
        top=max([*peaks.values(), 0 if picture and picture.least else top]) or None,
        backdrop=_backdrop(picture, plane, top) if picture else None,
    )


def _paths(sites: Sequence[Site]) -> Iterator[tuple[int, Floats]]:
    """In degrees, each with the position of its site.

    An area is drawn as its outline, or as a point if it is too small for one to be seen.
    """
    middles = points_in(sites, WGS84)
    lines = {}
    if drawn := [number for number, site in enumerate(sites) if site.geometry]:
        import shapely

        shapes = shapes_in([sites[number] for number in drawn], WGS84)
        corners = shapely.bounds(shapes).reshape(-1, 2, 2)
        sizes = np.ptp(corners, axis=1).max(axis=1)
        width = np.ptp(np.vstack([middles, *corners]), axis=0).max()
        shapes = shapely.simplify(shapes, _DETAIL * width)
        for number, shape, size in zip(drawn, shapes, sizes, strict=True):
            dimensions = shapely.get_dimensions(shape)
            if dimensions == 1:
                lines[number] = shapely.get_parts(shape)
            elif dimensions == 2 and size >= _SMALLEST_OUTLINE * width:
                lines[number] = shapely.get_rings(shapely.get_parts(shape))
    for number, site in enumerate(sites):
        if number in lines:
            yield from ((number, np.array(part.coords)) for part in lines[number])
        else:
            yield number, points_in(site.ends, WGS84) if site.ends else middles[[number]]


def _backdrop(picture: Picture, plane: LocalPlane, top: float) -> Backdrop:
    cells = np.frombuffer(base64.b64decode(picture.cells), np.uint8).reshape(-1, picture.width)
    share_of_scale = (picture.top - picture.least) / (top - picture.least or 1)
    shades = np.where(cells > 0, 1 + np.round((cells - 1.0) * share_of_scale), 0)
    (west, south), (east, north) = plane.of(np.reshape(picture.bounds, (2, 2))).tolist()
    legend = picture.label[:1].upper() + picture.label[1:]
    return Backdrop(legend, (west, south, east, north), shades, (picture.least, top))
