"""Users' files as bytes and as text, whatever their encoding."""

import codecs
import logging
import os
import secrets
import shutil
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import product
from pathlib import Path

from withstand.core.errors import InputError, Problem
from withstand.formats.archives import LARGEST_FILE, Archive, gunzipped, is_zip, split_at_archive

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_WRITTEN = "utf-8", "utf-16-le", "utf-16-be", *_CODE_PAGES

_log = logging.getLogger(__name__)
_reader: ContextVar[Callable[[Path], bytes] | None] = ContextVar("reader", default=None)
_guard: ContextVar[Callable[[Path], Path] | None] = ContextVar("guard", default=None)


@contextmanager
def reading_by(reader: Callable[[Path], bytes], guard: Callable[[Path], Path]) -> Iterator[None]:
    """Let every user's file come through `reader`, which may refuse it or stand in for it.

    A file that a library opens by itself must pass `guard` instead.
    """
    tokens = _reader.set(reader), _guard.set(guard)
    try:
        yield
    finally:
        _reader.reset(tokens[0])
        _guard.reset(tokens[1])


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Refuse every file outside a folder, even through a link."""

    def guard(path: Path) -> Path:
        with suppress(OSError, ValueError, RuntimeError):
            if path.resolve().is_relative_to(folder.resolve()):
                return path
        raise InputError(Problem("it is outside the study's folder. Move it in.", path.name))

    with reading_by(lambda path: read_from_disk(guard(path)), guard):
        yield


def is_guarded() -> bool:
    return _guard.get() is not None


def path_on_disk(path: Path) -> Path:
    """The absolute path of a file or folder that a library will open, however large it is."""
    guard = _guard.get()
    if guard:
        guard(path)
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise InputError(Problem(_why_no_file(path), str(path)))
    return path.absolute()


def file_in(folder: Path, written: str) -> Path:
    """The file that a study names, whichever system the study or the file comes from."""
    name = written.strip().replace("\\", "/")
    # An accent is one character or two, by the system that wrote it.
    forms = [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]
    return folder / next((form for form in forms if os.path.lexists(folder / form)), name)


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is packed."""
    return gunzipped(read_stored(file_within(path)), path.name)


def read_stored(path: Path) -> bytes:
    """A file as it is stored, on disk or in a `.zip` file that the path leads through."""
    file, member = split_at_archive(path)
    content = (_reader.get() or read_from_disk)(file)
    return content if member is None else Archive(content, file.name).read(member)


def file_within(path: Path) -> Path:
    """`data.zip/pumps.csv` for `data.zip`, if it holds that alone. Any other path stays."""
    if not is_zip(path):
        return path
    if not split_at_archive(path)[1]:
        path /= Archive(read_stored(path), path.name).main_member()
    if is_zip(path):
        raise InputError(Problem("it is within another .zip file. Unpack that one.", path.name))
    return path


def unpacked_name(path: Path) -> Path:
    """The name whose suffix says what kind of file it is: `case.m` for `case.m.gz`."""
    inner = file_within(path)
    return Path(inner.stem if inner.suffix.lower() == ".gz" else inner.name)


def is_packed(path: Path) -> bool:
    if is_zip(path) or split_at_archive(path)[1]:
        return True
    stored = read_stored(path)
    return gunzipped(stored, path.name) != stored


def read_from_disk(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(Problem(_why_no_file(path), str(path)))
        if path.stat().st_size > LARGEST_FILE:
            message = f"it is over the limit of {LARGEST_FILE // 2**20} MB. Split it."
            raise InputError(Problem(message, str(path)))
        return path.read_bytes()
    except OSError as error:
        message = f"it cannot be read ({error.strerror}). Close any program that has it open."
        raise InputError(Problem(message, str(path))) from None


def _why_no_file(path: Path) -> str:
    if path.is_dir():
        return "this is a folder. Name a file in it."
    if any(character < " " for character in str(path)):
        return "there is no such file. In double quotes, write / in place of each backslash."
    with suppress(OSError, ValueError):
        beside = {other.name.casefold(): other.name for other in sorted(path.parent.iterdir())}
        for close in get_close_matches(path.name.casefold(), beside, n=1, cutoff=0.8):
            if beside[close] != path.name:
                return f'there is no such file. Did you mean "{beside[close]}"?'
    return "there is no such file. Check its name and folder."


def write_file(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    draft = path.parent / f".withstand-{secrets.token_hex(6)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            with suppress(OSError):  # a confidential file stays so
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        message = (
            f"it cannot be written ({error.strerror}). Choose another name or folder, free some "
            "space, or close any program that has it open."
        )
        raise InputError(Problem(message, str(path))) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def read_text(path: Path) -> str:
    """The text of a file, with every kind of line end as a newline."""
    return decode(read_bytes(path), path.name)


def decode(content: bytes, name: str, declared: str | None = None) -> str:
    """Decode by byte-order mark, as `declared`, as UTF-8, or else by a guess, with a warning."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(content) or declared
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        _refuse_damaged_utf8(content, name)
        if encoding:
            raise InputError(
                Problem(f"it is not valid {encoding}. Save it as UTF-8.", name)
            ) from None
        text = _decode_code_page(content, name)
    if "\0" in text:
        raise InputError(Problem("it is not a text file. Save it as UTF-8 text.", name))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def encoded_like(text: str, original: bytes) -> bytes:
    """With the encoding, mark and line ends of the original, or else as marked UTF-8."""
    before = decode(original, "")
    for mark, codec, end in product(("", "\ufeff"), _WRITTEN, ("\n", "\r\n", "\r")):
        with suppress(UnicodeError):
            if (mark + before.replace("\n", end)).encode(codec) == original:
                return (mark + text.replace("\n", end)).encode(codec)
    return text.encode("utf-8" if original.isascii() else "utf-8-sig")


def _refuse_damaged_utf8(content: bytes, name: str) -> None:
    """UTF-8 with a stray byte would come out garbled throughout if read as a code page."""
    text = content.decode("utf-8", errors="replace")
    faults = text.count("\ufffd")
    if 0 < 2 * faults < len(text) - len(text.encode("ascii", errors="ignore")) - faults:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        message = "the file is UTF-8, but a character here is not. Type it again."
        raise InputError(Problem(message, f"{name}, line {line}"))


def _unmarked_utf16(content: bytes) -> str | None:
    even = content[:400:2].count(0)
    odd = content[1:400:2].count(0)
    if max(even, odd) * 8 <= len(content[:400]):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_code_page(content: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes(content, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None:
        raise InputError(Problem("its encoding cannot be told. Save it as UTF-8.", name))
    # Short files fit many code pages equally well, and the Western one is the commonest.
    western = (m for m in matches if "cp1252" in m.could_be_from_charset and m.chaos <= best.chaos)
    chosen = next(western, best)
    _log.warning(
        "%s is not UTF-8, and was read as %s. If names look wrong, save it as UTF-8.",
        name,
        "cp1252" if "cp1252" in chosen.could_be_from_charset else chosen.encoding,
    )
    return str(chosen)


def check_is_free(folder: Path) -> None:
    """That a new study may go there. Raises `OSError` if that cannot be told."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(Problem("it exists and is not empty. Choose a new folder.", str(folder)))
