"""A shapefile: its shapes, their index, its attributes, and their encoding."""

import codecs
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from withstand.formats.cells import Cell
from withstand.formats.gis.layers.attributes import LazyColumns
from withstand.formats.gis.layers.files import Source, private_folder
from withstand.formats.gis.layers.gdal import read_copy
from withstand.formats.gis.layers.model import Layer
from withstand.formats.text import decode

_MARK = b"\x00\x00\x27\x0a"
_NEEDED = {".shx": "the index of its shapes", ".dbf": "its attributes"}
_HEADER_BYTES = 100
_INDEX_ENTRY_BYTES = 8
_LANGUAGE_BYTE = 29
_NO_LANGUAGE = 0, 87
"""The second is "that of this computer", which programs write whatever the encoding."""
_BYTE_FOR_BYTE = "ISO-8859-1"


def read(source: Source, with_shapes: bool) -> Layer:
    source.chosen([source.stem])
    with private_folder() as folder:
        copy = folder / "layer.shp"
        _copy_parts(source, copy)
        _check_sizes(source, copy)
        _recode_projection(copy.with_suffix(".prj"))
        encoding = _declared_encoding(source, copy.with_suffix(".cpg"))
        has_language = _header(copy.with_suffix(".dbf"))[_LANGUAGE_BYTE] not in _NO_LANGUAGE
        is_left_to_gdal = has_language and not encoding
        if not is_left_to_gdal:
            # GDAL drops what it cannot decode, and fails on a letter that was cut in two.
            copy.with_suffix(".cpg").write_text(_BYTE_FOR_BYTE, "ascii")
        layer = read_copy(source, copy, None, with_shapes, domains={})
    layer = replace(layer, cuts_names=True)
    return layer if is_left_to_gdal else _decoded(source, layer, encoding)


def _copy_parts(source: Source, copy: Path) -> None:
    source.copy(source.path, copy)
    source.check_start(copy, (_MARK,))
    for suffix in *_NEEDED, ".prj", ".cpg":
        name = source.stem + suffix
        if part := source.beside(name):
            source.copy(part, copy.with_suffix(suffix))
        elif suffix in _NEEDED:
            raise source.error(
                f'"{name}", which holds {_NEEDED[suffix]}, is missing. A shapefile is several '
                "files: copy them all into one folder."
            )


def _recode_projection(file: Path) -> None:
    """Only its names can hold an accent, so a wrong guess at the encoding does no harm."""
    if file.exists():
        file.write_bytes(file.read_bytes().decode("utf-8-sig", errors="replace").encode())


def _header(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")


def _check_sizes(source: Source, copy: Path) -> None:
    """GDAL would read what there is, and leave out the rest."""
    index = copy.with_suffix(".shx")
    attributes = copy.with_suffix(".dbf")
    header = _header(attributes)
    records = int.from_bytes(header[4:8], "little")
    header_bytes = int.from_bytes(header[8:10], "little")
    record_bytes = int.from_bytes(header[10:12], "little")
    sizes = {file: 2 * int.from_bytes(_header(file)[24:28], "big") for file in (copy, index)}
    sizes[attributes] = header_bytes + records * record_bytes
    for file, size in sizes.items():
        if not 0 < size <= file.stat().st_size:
            raise source.error(f'"{source.stem}{file.suffix}" was cut short. Copy it again.')
    shapes = (sizes[index] - _HEADER_BYTES) // _INDEX_ENTRY_BYTES
    if shapes != records:
        raise source.error(
            f'it has {shapes:,} shapes, but "{source.stem}.dbf" has {records:,} rows. That file '
            "may have been edited by itself. Export the layer again."
        )


def _declared_encoding(source: Source, file: Path) -> str | None:
    written = decode(file.read_bytes(), f"{source.stem}.cpg").strip() if file.exists() else ""
    file.unlink(missing_ok=True)
    if written.casefold() in ("", "system", "oem", "ansi"):
        return None
    name = re.sub(r"(?i)^(ansi|oem) *", "", written)
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        encoding = codecs.lookup(f"cp{name}" if name.isdigit() else name).name
        b"a".decode(encoding)
    except (LookupError, ValueError):
        raise source.error(
            f'"{source.stem}.cpg" names the encoding "{written:.40}", which is not known. Write '
            "one such as UTF-8 or 1252 there."
        ) from None
    return encoding


def _decoded(source: Source, layer: Layer, encoding: str | None) -> Layer:
    """From text in which each character stands for one byte."""
    decoded = _decoder(source, layer, encoding)
    fields = {decoded(field): field for field in layer.columns}

    def cells(field: str) -> list[Cell]:
        stored = layer.columns[fields[field]]
        return [decoded(cell) if isinstance(cell, str) else cell for cell in stored]

    return replace(layer, columns=LazyColumns(fields, cells))


def _decoder(source: Source, layer: Layer, encoding: str | None) -> Callable[[str], str]:
    if encoding is None:
        return _guessed_decoder(source, layer)

    def decoded(text: str) -> str:
        try:
            return text if text.isascii() else _whole_letters(text, encoding)
        except UnicodeError:
            raise source.error(
                f'its text is not in {encoding}, as "{source.stem}.cpg" says. Write its encoding '
                "there, such as 1252, or export it again."
            ) from None

    return decoded


def _guessed_decoder(source: Source, layer: Layer) -> Callable[[str], str]:
    cells = (cell for column in (layer.columns, *layer.columns.values()) for cell in column)
    texts = sorted({cell for cell in cells if isinstance(cell, str) and not cell.isascii()})
    try:
        meanings = [text.encode(_BYTE_FOR_BYTE).decode() for text in texts]
    except UnicodeError:
        separator = "\t|\t"
        content = separator.join(texts).encode(_BYTE_FOR_BYTE)
        meanings = decode(content, f"{source.stem}.dbf").split(separator)
    if len(meanings) != len(texts):
        raise source.error(f'its encoding cannot be told. Name it in "{source.stem}.cpg".')
    by_stored = dict(zip(texts, meanings, strict=True))
    return lambda text: by_stored.get(text, text)


def _whole_letters(text: str, encoding: str) -> str:
    """A name is cut at 10 bytes and a value at 254, which may be within a letter."""
    is_full = len(text) in (10, 254)
    decoder = codecs.getincrementaldecoder(encoding)()
    return decoder.decode(text.encode(_BYTE_FOR_BYTE), final=not is_full)
