"""The files that make up a layer, on disk or in a `.zip` file, and private copies of them."""

import re
import shutil
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from withstand.core.errors import InputError, Problem, listed, unknown
from withstand.formats.archives import Archive, is_zip, split_at_archive
from withstand.formats.positions import TableName, split_reference
from withstand.formats.text import file_in, is_guarded, path_on_disk, read_stored

_FORMATS = {
    ".shp": "shapefile",
    ".gpkg": "GeoPackage",
    ".gdb": "file geodatabase",
    ".parquet": "GeoParquet",
    ".geoparquet": "GeoParquet",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
}
SUFFIXES = tuple(_FORMATS)
_VIRTUAL = ".vrt"
_OTHER_DATA = ".csv", ".tsv", ".xlsx", ".xlsm", ".ods", ".tif", ".tiff", ".asc", ".nc"
_IN_GEODATABASE = re.compile(r"(.*?\.gdb)/(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """The file, or the folder of a geodatabase, that holds a layer."""

    name: TableName
    path: Path
    """It may lead through a `.zip` file."""
    layer: str | None
    archive: Archive | None

    @property
    def format(self) -> str:
        return _FORMATS[_suffix(self.path.name)]

    @property
    def stem(self) -> str:
        return Path(_without_gz(self.path.name)).stem

    def error(self, message: str) -> InputError:
        return InputError(Problem(message, str(self.name)))

    def damaged(self, reason: object) -> InputError:
        return self.error(
            f"it cannot be read as a {self.format} ({str(reason).strip():.200}). Export it again."
        )

    def names_in(self, folder: Path) -> list[str]:
        if self.archive:
            within = _member(folder)
            members = map(PurePosixPath, self.archive.names)
            return [member.name for member in members if member.parent == within]
        try:
            return sorted(file.name for file in path_on_disk(folder).iterdir())
        except OSError as error:
            raise self.damaged(error.strerror) from None

    def beside(self, name: str) -> Path | None:
        """The file of this name in the same folder, in capitals or not."""
        names = self.names_in(self.path.parent)
        matches = [other for other in names if _folded(other) == _folded(name)]
        if not matches:
            return None
        return self.path.with_name(name if name in matches else matches[0])

    def copy(self, file: Path, target: Path) -> None:
        try:
            if self.archive:
                target.write_bytes(self.archive.read(str(_member(file))))
            elif is_guarded() or not file.is_file():
                target.write_bytes(read_stored(file))
            else:
                shutil.copyfile(file, target)
        except OSError as error:
            message = (
                f"it cannot be copied for reading ({error.strerror}). Close any program that has "
                "it open, or free some space."
            )
            raise InputError(Problem(message, file.name)) from None

    def check_start(self, copy: Path, marks: tuple[bytes, ...]) -> None:
        """GDAL picks a driver by a file's content, and some of its drivers reach the network."""
        with copy.open("rb") as file:
            start = file.read(max(map(len, marks)))
        if not start.startswith(marks):
            raise self.error(f"this is not a {self.format}, whatever its name. Export it as one.")

    def chosen(self, layers: Collection[str]) -> str:
        """The layer that the study names, or the only one."""
        if not layers:
            raise self.error("it holds no layer. Export it again.")
        if self.layer is None and len(layers) == 1:
            return next(iter(layers))
        if self.layer is None:
            example = f"{self.name.file}#{min(layers)}"
            raise self.error(f"it holds {listed(sorted(layers))}. Name one, as in {example}.")
        if self.layer in layers:
            return self.layer
        matches = [layer for layer in layers if _folded(layer) == _folded(self.layer)]
        if len(matches) != 1:
            raise self.error(unknown("layer", self.layer, sorted(layers)))
        return matches[0]


@contextmanager
def private_folder() -> Iterator[Path]:
    """GDAL gets only copies under fixed names, so it finds no file beside them to follow."""
    with TemporaryDirectory(prefix="withstand-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def holds_layers(reference: str, folder: Path) -> bool:
    path, _ = _path_and_layer(reference, folder)
    if not is_zip(path):
        return _suffix(path.name) in (*SUFFIXES, _VIRTUAL)
    names = Archive(read_stored(path), path.name).names
    return bool(_layer_files(names)) and not any(_suffix(name) in _OTHER_DATA for name in names)


def locate(reference: str, folder: Path) -> Source:
    name = _name(reference)
    path, layer = _path_and_layer(reference, folder)
    packed, member = split_at_archive(path)
    archive = Archive(read_stored(packed), packed.name) if is_zip(packed) else None
    if archive is None:
        path_on_disk(path)
    elif member is None:
        member = _packed_file(_layer_files(archive.names), name)
        path /= member
    elif member not in _layer_files(archive.names):
        archive.read(member)  # to say which are there
    if _suffix(path.name) not in SUFFIXES:
        message = "this kind of file is not read as a layer. Export it as a GeoPackage."
        if _suffix(path.name) == _VIRTUAL:
            message = "a virtual layer may reach the network, so it is not read. Name its source."
        raise InputError(Problem(message, str(name)))
    return Source(name, path, layer, archive)


def _name(reference: str) -> TableName:
    return split_reference(reference, (*SUFFIXES, _VIRTUAL, ".gdb/", ".gz", ".zip"))


def _path_and_layer(reference: str, folder: Path) -> tuple[Path, str | None]:
    file, layer = _name(reference)
    path = file_in(folder, file)
    # ArcGIS writes a layer's path as town.gdb/pipes.
    if layer is None and not path.suffix and _suffix(path.parent.name) == ".gdb":
        return path.parent, path.name
    return path, (layer or "").strip() or None


def _layer_files(members: Collection[str]) -> list[str]:
    """A geodatabase counts as one file."""
    files = set()
    for member in members:
        if inside := _IN_GEODATABASE.fullmatch(member):
            files.add(inside[1])
        elif _suffix(member) in SUFFIXES:
            files.add(member)
    return sorted(files)


def _packed_file(files: list[str], name: TableName) -> str:
    named = [file for file in files if _folded(Path(file).stem) == _folded(name.sheet or "")]
    for candidates in files, named:
        if len(candidates) == 1:
            return candidates[0]
    message = "it holds no layer. Pack it again."
    if files:
        message = f"it holds {listed(files)}. Name one, as in {name.file}/{files[0]}."
    raise InputError(Problem(message, str(name)))


def _member(path: Path) -> PurePosixPath:
    return PurePosixPath(unicodedata.normalize("NFC", split_at_archive(path)[1] or ""))


def _without_gz(name: str) -> str:
    return re.sub(r"(?i)(?<=json)\.gz$", "", name)


def _suffix(name: str) -> str:
    return Path(_without_gz(name)).suffix.lower()


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
