"""Which files make up a raster, and of what kind they are. This needs no extra."""

import gzip
import os
import re
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from withstand.core.errors import InputError, Problem, listed, unknown
from withstand.formats.archives import is_zip, split_at_archive
from withstand.formats.gis.libraries import refuse_address
from withstand.formats.text import file_in, path_on_disk

RASTER_SUFFIXES = ".tif", ".tiff", ".gtiff", ".geotiff", ".asc", ".txt", ".nc", ".nc4", ".cdf"
LARGEST_UNPACKED = 4 * 2**30
"""In bytes, for a raster that is unpacked into a temporary folder."""

_UNREAD_SUFFIXES = ".vrt", ".img", ".adf", ".flt", ".bil", ".grd", ".grib", ".jp2", ".png", ".jpg"
"""Rasters too, so that the message can say how to convert them."""
_SIGNATURES = {
    "GTiff": rb"II[*+]\x00|MM\x00[*+]",
    "netCDF": rb"CDF[\x01\x02]|\x89HDF\r\n\x1a\n",
    "AAIGrid": rb"(?i)(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize)\s",
}
_REFERRING = re.compile(rb"<(VRTDataset|GDAL_WM|GDALTileIndex|WCS_GDAL|WMS_Cap)|stac_version", re.I)
_SIDECAR = r"(\.(aux|xml|ovr|msk|prj|tab|wld|[a-z]{2}w|[a-z]*tiff?w))+"
_SYSTEM_FILE = re.compile(r"(^|/)(\.|__MACOSX/)")
_CONVERT = "Export it from your GIS as a GeoTIFF, and name that in `file`."


def is_raster(reference: str, folder: Path) -> bool:
    """By its suffix, or for a `.zip` file by those of its members."""
    refuse_address(reference)
    path = file_in(folder, reference)
    if not is_zip(path):
        return _suffix(path.name) in RASTER_SUFFIXES + _UNREAD_SUFFIXES
    with _unpacking(path.name), zipfile.ZipFile(path_on_disk(path)) as archive:
        return bool(_rasters_among(archive))


@contextmanager
def raster_on_disk(reference: str, folder: Path) -> Iterator[Path]:
    """The file for GDAL to open. A packed one is unpacked for as long as it is needed."""
    refuse_address(reference)
    file, member = split_at_archive(file_in(folder, reference))
    file = path_on_disk(file)
    refuse_address(str(file))
    is_gzip = first_bytes(file).startswith(b"\x1f\x8b")
    # GDAL names a NetCDF variable by the file's path within double quotes.
    if not (is_gzip or is_zip(file) or '"' in str(file)):
        yield file
        return
    with tempfile.TemporaryDirectory(prefix="withstand-", ignore_cleanup_errors=True) as scratch:
        with _unpacking(file.name):
            if is_zip(file):
                main = _unzip(file, member, Path(scratch))
            elif is_gzip:
                main = _gunzip(file, Path(scratch))
            else:
                main = _link(file, Path(scratch))
        yield main


def driver_of(path: Path, name: str) -> str:
    """The one driver of GDAL that may open it, by its first bytes."""
    start = first_bytes(path)
    for driver, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return driver
    if _REFERRING.search(start):
        message = (
            "it holds no cells, but refers to other files or to a server, as a virtual raster "
            f"does. Withstand does not follow it, since it could reach the network. {_CONVERT}"
        )
    elif not start:
        message = "it is empty. Copy it again."
    elif start.startswith(b"\xef\xbb\xbf"):
        message = "it begins with a byte-order mark. If it is an ASCII grid, save it without one."
    else:
        message = f"it is not a GeoTIFF, an ESRI ASCII grid or a NetCDF file. {_CONVERT}"
    raise InputError(Problem(message, name))


def sidecars_of(path: Path) -> list[Path]:
    """The files beside a raster that GDAL may read with it, and theirs in turn."""
    try:
        siblings = sorted(path.parent.iterdir())
    except OSError as error:
        message = f"its folder cannot be listed ({error.strerror}). Copy it to another."
        raise InputError(Problem(message, path.name)) from None
    return [path_on_disk(sibling) for sibling in siblings if _is_sidecar(sibling.name, path.name)]


def first_bytes(path: Path) -> bytes:
    if not path.is_file():
        message = "this is a folder or a device. Name a GeoTIFF, an ASCII grid or a NetCDF file."
        raise InputError(Problem(message, path.name))
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        message = f"it cannot be read ({error.strerror}). Close any program that has it open."
        raise InputError(Problem(message, path.name)) from None


def _suffix(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def _is_sidecar(name: str, main: str) -> bool:
    stem, suffix = os.path.splitext(_folded(main))  # noqa: PTH122 (keeps a member's folder)
    pattern = f"{re.escape(stem)}({re.escape(suffix)})?{_SIDECAR}"
    return name != main and bool(re.fullmatch(pattern, _folded(name)))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    members = {}
    for member in archive.infolist():
        name = unicodedata.normalize("NFC", member.filename).replace("\\", "/").removeprefix("./")
        if not (member.is_dir() or _SYSTEM_FILE.search(name)):
            members[name] = member
    return members


def _rasters_among(archive: zipfile.ZipFile) -> list[str]:
    names = []
    for name, member in sorted(_members(archive).items()):
        if _suffix(name) == ".txt":  # more often a readme than a grid
            with archive.open(member) as stream:
                if re.match(_SIGNATURES["AAIGrid"], stream.read(20)):
                    names.append(name)
        elif _suffix(name) in RASTER_SUFFIXES:
            names.append(name)
    return names


def _only_raster(archive: zipfile.ZipFile, file: str) -> str:
    names = _rasters_among(archive)
    if not names:
        raise InputError(Problem(f"it holds no raster that Withstand reads. {_CONVERT}", file))
    if len(names) > 1:
        message = f"it holds {listed(names)}. Name one, as in `file: {file}/{names[0]}`."
        raise InputError(Problem(message, file))
    return names[0]


def _unzip(file: Path, member: str | None, scratch: Path) -> Path:
    with zipfile.ZipFile(file) as archive:
        members = _members(archive)
        main = unicodedata.normalize("NFC", member or _only_raster(archive, file.name))
        if main not in members:
            raise InputError(Problem(unknown("file", main, members), file.name))
        room = LARGEST_UNPACKED
        for name in [main, *(name for name in members if _is_sidecar(name, main))]:
            # Python unpacks the other methods with no bound on the memory.
            if members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                message = "it is packed by another method than Deflate. Unpack it first."
                raise InputError(Problem(message, file.name))
            with archive.open(members[name]) as stream:
                room -= _copy(stream, scratch / _plain_name(name), room, file.name)
    return scratch / _plain_name(main)


def _gunzip(file: Path, scratch: Path) -> Path:
    inner = file.with_suffix("") if file.suffix.lower() == ".gz" else file
    main = scratch / _plain_name(inner.name)
    with gzip.open(file) as stream:
        room = LARGEST_UNPACKED - _copy(stream, main, LARGEST_UNPACKED, file.name)
    for sidecar in sidecars_of(inner):
        first_bytes(sidecar)  # refuses a device, which might never end
        with sidecar.open("rb") as plain:
            room -= _copy(plain, scratch / _plain_name(sidecar.name), room, file.name)
    return main


def _link(file: Path, scratch: Path) -> Path:
    for target in [file, *sidecars_of(file)]:
        (scratch / _plain_name(target.name)).symlink_to(target)
    return scratch / _plain_name(file.name)


def _plain_name(name: str) -> str:
    """Without its folders, and without the characters that Windows forbids."""
    return re.sub(r'[<>:"|?*\\\x00-\x1f]', "_", PurePosixPath(name).name)


def _copy(stream: IO[bytes] | BufferedIOBase, target: Path, room: int, name: str) -> int:
    size = 0
    with target.open("wb") as copy:
        while chunk := stream.read(2**20):
            size += copy.write(chunk)
            if size > room:
                message = (
                    f"unpacked, it is over {LARGEST_UNPACKED // 2**30} GB. "
                    "Unpack it, and name the raster in `file`."
                )
                raise InputError(Problem(message, name))
    return size


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        message = (
            f"it cannot be unpacked ({error}). If it was cut short, copy it again. "
            "Or unpack it, and name the raster in `file`."
        )
        raise InputError(Problem(message, name)) from None
