"""One map, read at the sites. Faults raise `ValueError`, or `InputError` if a file has them."""

from contextlib import ExitStack
from pathlib import Path

from withstand.core.errors import listed
from withstand.formats.gis import libraries
from withstand.formats.gis.layers import is_layer
from withstand.formats.gis.raster_files import is_raster
from withstand.formats.text import file_in, unpacked_name
from withstand.study.maps import shaking
from withstand.study.maps.cautions import NO_SITES
from withstand.study.maps.survey import Survey
from withstand.study.schema.maps import HazardMap, MapReading


def read_map(keys: HazardMap, survey: Survey, folder: Path, fingerprint: str) -> MapReading:
    files = _files(keys)
    for file in files:
        libraries.refuse_address(file)
    is_shakemap = _is_shakemap(files[0], folder)
    if not is_shakemap:
        libraries.require(files[0])
    if not survey.sites:
        raise ValueError(NO_SITES)
    _check_keys(keys, survey, is_shakemap)
    if is_shakemap:
        return shaking.read_shaking(keys, survey, folder, fingerprint)
    # Late, since these need the extra.
    from withstand.study.maps.sampling import Sampler
    from withstand.study.maps.surfaces import Atlas

    with ExitStack() as stack:
        return Sampler(keys, survey, Atlas(survey, folder, stack)).reading(fingerprint)


def _files(keys: HazardMap) -> list[str]:
    if bool(keys.file) == bool(keys.files):
        raise ValueError('give either its "file", or "files" for several times.')
    if keys.ground and not keys.ground.file:
        raise ValueError('its "ground" needs a "file". Name the raster of ground levels.')
    ground = keys.ground and keys.ground.file
    return [file for file in (keys.file, *(keys.files or {}).values(), ground) if file]


def _is_shakemap(file: str, folder: Path) -> bool:
    if is_layer(file, folder) or is_raster(file, folder):
        return False
    return unpacked_name(file_in(folder, file)).suffix.lower() == ".xml"


def _check_keys(keys: HazardMap, survey: Survey, is_shakemap: bool) -> None:
    given = list(keys.model_dump(exclude={"reading"}, exclude_defaults=True))
    if is_shakemap and (idle := [key for key in given if key not in shaking.KEYS]):
        raise ValueError(f"a ShakeMap takes no {listed(idle, 'or')}. Remove that.")
    if keys.uncertainty and not is_shakemap:
        raise ValueError('"uncertainty" is for a ShakeMap. For another map, use "scatter".')
    if keys.ground and keys.holds != "water-level":
        raise ValueError('"ground" is taken off a water level. Add "holds: water-level".')
    for_floods = [key for key in ("holds", "recedes_after", "dry_below") if key in given]
    if for_floods and not survey.is_water_depth:
        raise ValueError(
            f"{listed(for_floods)} is for a depth of water. Give the hazard "
            '"measure: flood depth" and a "unit" of length, or remove that.'
        )
