"""The part of the schema for hazard maps, and for where things stand on them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from withstand.study.schema.fields import (
    Count,
    Duration,
    Id,
    Intensity,
    Length,
    Number,
    OrScalar,
    Record,
    Several,
    Text,
    Word,
)


class Samples(Record):
    """A map's values at each site, as the loader reads them. A line or an area has several."""

    measure: str = ""
    """For a ShakeMap, which has several."""
    time: float | None = None
    """In hours from the start of the event, for a map of several times."""
    counts: tuple[int, ...]
    """By site, how many values it has. 0 if nothing is known there."""
    amounts: tuple[float, ...]
    """In the hazard's unit, or for a ShakeMap in the measure's standard unit."""
    shares: tuple[float, ...]
    """Of the site's length or area, as far as that is known."""
    dispersions: tuple[float, ...] = ()
    """By site, the standard deviation of the logarithm, if the map gives one."""


class Picture(Record):
    """A coarse picture of a map around the sites, for the report."""

    label: str
    """What it shows, with the unit."""
    bounds: tuple[float, float, float, float]
    """West, south, east and north, in degrees."""
    width: int
    """In cells."""
    least: float
    """The value of the faintest shade."""
    top: float
    """That of the darkest."""
    cells: str
    """In Base64, a byte for each from the north-west: 0 for none, and 1 to 255 for a shade."""


class MapReading(Record):
    """All that the loader reads from a map."""

    fingerprint: str
    """Of the map's keys and of the sites. The map is read again when either changes."""
    kind: Literal["raster", "zones", "ShakeMap"]
    """Of map."""
    stated_unit: str
    """That of the file or of the study. Empty if the hazard's was taken."""
    sites: tuple[str, ...]
    """Their ids."""
    outside: tuple[str, ...]
    """The sites that lie outside the map, wholly or in part."""
    on_no_data: tuple[str, ...]
    """The others that lie on no data, wholly or in part."""
    samples: tuple[Samples, ...]
    """For each time, or for each measure of a ShakeMap."""
    picture: Picture | None = None
    """At its peak."""
    warnings: tuple[str, ...] = ()
    """What was assumed in reading it, and what may be amiss."""


class MapFile(Record):
    """A raster or a layer of zones. A plain name stands for `file`."""

    file: Text | None = None
    """A GeoTIFF, an ASCII grid, a NetCDF file, a layer of zones, or a USGS ShakeMap."""
    crs: Text | None = None
    """Its coordinate system, such as `EPSG:27700`, in place of any that the file states."""
    unit: Id | None = None
    """That of its values, in place of any that the file states. Failing both, the hazard's."""
    band: Count | None = None
    """For a raster that has several, from 1."""
    variable: Text | None = None
    """For a NetCDF file that has several."""
    scale: Number | None = None
    """For a raster: the factor on its stored numbers, in place of any that the file states."""
    offset: Number | None = None
    """And what is then added."""
    no_data_value: Number | None = None
    """A stored number that stands for no data, besides any that the file states."""
    column: Text | None = None
    """For zones: the one that holds the intensity, or the class."""
    classes: dict[Id, Intensity] | None = None
    """The intensity of each class of zone, or of each code of a raster."""


def _file(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


class HazardMap(MapFile):
    """A hazard's intensity over an area. A plain name stands for `file`."""

    no_data: Word[Literal["dry", "zero", "unknown"]] | None = None
    """What no data means. Unless given, an intensity of 0, with a warning."""
    outside: Word[Literal["dry", "zero", "unknown"]] | None = None
    """The same beyond the map's edge. For a ShakeMap it is unknown, and for zones as `no_data`."""
    dry_below: Length | None = None
    """Water that is shallower is taken as none, as for the film that a flood model leaves."""
    holds: Word[Literal["depth", "water-level"]] | None = None
    """A `water-level` less the `ground`, or less a component's `ground_level`, gives the depth."""
    ground: Annotated[MapFile, BeforeValidator(_file), OrScalar()] | None = None
    """A raster of ground levels, on the same datum as the water level."""
    files: dict[Id, Text] | None = None
    """In place of `file`: one for each time since the event's start, such as `6 h: depth6.tif`."""
    times: Several[Duration] = ()
    """Or the time of each band of one file. A NetCDF file's own, unless given."""
    recedes_after: Duration | None = None
    """When the water goes from all that is still flooded in the last map. Repairs wait for that."""
    uncertainty: Text | None = None
    """For a ShakeMap: its `uncertainty.xml`."""
    reading: MapReading | None = None
    """Filled by the loader."""


Map = Annotated[HazardMap, BeforeValidator(_file), OrScalar()]


class CurveReading(Record):
    """The hazard curve of each site, as the loader reads it."""

    fingerprint: str
    """Of the keys and of the sites. The file is read again when either changes."""
    sites: tuple[str, ...]
    """The ids of those that have a curve within reach."""
    nearest: tuple[int, ...]
    """By site, the position of its curve."""
    intensities: tuple[float, ...]
    """Rising, in the hazard's unit."""
    rates: tuple[tuple[float, ...], ...]
    """By curve, how often a year each intensity is exceeded. 0 where that is not known."""
    farthest: float
    """The most kilometres from a site to its curve's."""
    warnings: tuple[str, ...] = ()
    """What may be amiss."""


class SiteCurves(Record):
    """A hazard curve for each of many sites. A plain name stands for `file`."""

    file: Text
    """The CSV file of one intensity measure, as OpenQuake exports it."""
    investigation_time: Duration | None = None
    """The time that its probabilities are for, if its first line does not say."""
    reach: Length | None = None
    """How far a component may be from the nearest site. 10 km, unless given."""
    reading: CurveReading | None = None
    """Filled by the loader."""


CurvesBySite = Annotated[SiteCurves, BeforeValidator(_file), OrScalar()]


class AnnualLoss(Record):
    """What the hazards cost in a mean year, and how often each loss is exceeded."""

    tails: Word[Literal["cut", "extended"]] = "cut"
    """`cut` leaves out events before the first return period, and holds the last intensity.

    `extended` carries the first and the last stretch of each curve on.
    """
    service: bool | None = None
    """Whether to simulate the loss of service. Unless given, if the study has sectors."""
    samples: Count | None = None
    """The events that are simulated for each hazard. Unless given, 128 to 1,024 by size."""
    flow: Word[Literal["transport", "dc"]] = "transport"
    """`dc` makes links with a reactance follow the DC power flow."""
    demand_case: Id | None = None
    """One of `demand_cases`. The demands as written, unless given."""
