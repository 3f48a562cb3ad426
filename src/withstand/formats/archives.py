"""The contents of `.gz` and `.zip` files, unpacked in memory and within a limit."""

import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from withstand.core.errors import InputError, Problem, listed, unknown

LARGEST_FILE = 256 * 2**20
"""In bytes, on disk and unpacked alike."""

_GZIP_MARK = b"\x1f\x8b"
_OTHER_PACKINGS = {
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "rar": rb"Rar!\x1a\x07",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb"(?s).{257}ustar(?:\x00|  \x00)",
}
_NO_DATA = re.compile(r"(^|/)($|\.|__MACOSX/|Thumbs\.db$|desktop\.ini$)|^.:")
"""Folders, the files that an operating system adds, and names that lead out of the archive."""
_COMPANION = re.compile(r"(read_?me|licen[cs]e|copying)(\.\w+)?", re.IGNORECASE)
_STUDY_FILE = "study.yaml"


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and not os.path.isdir(path)  # noqa: PTH112 (never raises)


def split_at_archive(path: Path) -> tuple[Path, str | None]:
    """`data.zip/pumps.csv` gives the archive and its member. Any other path has no member."""
    if ".zip" not in str(path.parent).lower():
        return path, None
    plain = Path(os.path.normpath(path))
    archive = next(filter(is_zip, reversed(plain.parents)), None)
    return (archive, plain.relative_to(archive).as_posix()) if archive else (path, None)


def gunzipped(content: bytes, file: str) -> bytes:
    """As it is, if it is not packed. Browsers and people rename files, so the content decides."""
    if content.startswith(_GZIP_MARK):
        with _faults_of(file), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            content = _within_limit(stream.read(LARGEST_FILE + 1), file)
    for packing, mark in _OTHER_PACKINGS.items():
        if re.match(mark, content):
            message = f"it is packed with {packing}. Unpack it, or pack it as .gz or .zip."
            raise InputError(Problem(message, file))
    return content


class Archive:
    """A `.zip` file. Nothing is written to disk, so a member's name can do no harm."""

    def __init__(self, content: bytes, file: str) -> None:
        self._file = file
        with _faults_of(file):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._members: dict[str, zipfile.ZipInfo] = {}
        for member in self._zip.infolist():
            name = _plain_name(member.filename)
            if _NO_DATA.search(name):
                continue
            if self._members.setdefault(name, member) is not member:
                raise InputError(Problem(f'it holds "{name}" twice. Pack it again.', file))

    @property
    def names(self) -> list[str]:
        return sorted(self._members)

    def main_member(self) -> str:
        """Its one study, or else its one file apart from a readme and a licence."""
        names = self.names
        studies = [name for name in names if PurePosixPath(name).name == _STUDY_FILE]
        data_files = [name for name in names if not _COMPANION.fullmatch(PurePosixPath(name).name)]
        candidates = studies or data_files or names
        if not candidates:
            raise InputError(Problem("it holds no file. Pack it again.", self._file))
        if len(candidates) > 1:
            example = f"{self._file}/{candidates[0]}"
            message = f"it holds {listed(candidates)}. Name one, as in {example}."
            raise InputError(Problem(message, self._file))
        return candidates[0]

    def read(self, name: str) -> bytes:
        member = self._members.get(_plain_name(name))
        if member is None:
            raise InputError(Problem(unknown("file", name, self._members), self._file))
        place = f"{self._file}/{name}"
        if member.flag_bits & 1:
            raise InputError(Problem("it has a password. Unpack it first.", place))
        # Python unpacks the other methods with no bound on the memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            message = "it is packed by another method than Deflate. Unpack it first."
            raise InputError(Problem(message, place))
        with _faults_of(place), self._zip.open(member) as stream:
            return _within_limit(stream.read(LARGEST_FILE + 1), place)


def _plain_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").lstrip("/").removeprefix("./")


def _within_limit(content: bytes, file: str) -> bytes:
    if len(content) > LARGEST_FILE:
        message = f"unpacked, it is over the limit of {LARGEST_FILE // 2**20} MB. Split it."
        raise InputError(Problem(message, file))
    return content


@contextmanager
def _faults_of(file: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        message = f"it cannot be unpacked ({error}). If it was cut short, copy it again."
        raise InputError(Problem(message, file)) from None
