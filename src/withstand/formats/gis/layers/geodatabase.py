"""An Esri file geodatabase: its layers, coded domains and subtypes."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import pyogrio
import pyogrio.raw
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from withstand.formats.gis.layers.attributes import Domain
from withstand.formats.gis.layers.files import Source, private_folder
from withstand.formats.gis.layers.gdal import faults_of, read_copy
from withstand.formats.gis.layers.model import Layer

_TABLE_FILE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex](\.[cs]df)?", re.IGNORECASE)
_CATALOGUE = "a00000001.gdbtable"
_MARKS = b"\x03\0\0\0", b"\x04\0\0\0"
_ITEMS = "GDB_Items"
_HOUSEKEEPING = re.compile(r"GDB_.*|.*__ATTACH(REL)?", re.IGNORECASE)


def read(source: Source, with_shapes: bool) -> Layer:
    with private_folder() as folder:
        copy = folder / "layer.gdb"
        copy.mkdir()
        for name in filter(_TABLE_FILE.fullmatch, source.names_in(source.path)):
            source.copy(source.path / name, copy / name.lower())
        if not (copy / _CATALOGUE).exists():
            raise source.error(f'"{_CATALOGUE}" is missing from it. Copy the whole folder again.')
        source.check_start(copy / _CATALOGUE, _MARKS)
        with faults_of(source, copy):
            names = [name for name, _ in pyogrio.list_layers(copy)]
            layer = source.chosen([name for name in names if not _HOUSEKEEPING.fullmatch(name)])
            definitions = _definitions(copy)
        try:
            domains = domains_of(layer, definitions)
        except (ParseError, DefusedXmlException) as error:
            raise source.damaged(error) from None
        return read_copy(source, copy, layer, with_shapes, domains)


def _definitions(copy: Path) -> list[tuple[str, str]]:
    """The name and the XML of each layer and domain."""
    try:
        _, items = pyogrio.raw.read_arrow(
            copy, _ITEMS, columns=["Name", "Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
        )
    except pyogrio.errors.DataLayerError:  # before ArcGIS 10 there was no such table
        return []
    rows = items.to_pylist()
    return [(row["Name"], row["Definition"]) for row in rows if row["Name"] and row["Definition"]]


def domains_of(layer: str, definitions: Iterable[tuple[str, str]]) -> dict[str, Domain]:
    """By field. One to which subtypes give different domains has none."""
    domains: dict[str, Domain] = {}
    table = Element("none")
    for name, xml in definitions:
        if "CodedValueDomain" not in xml and name.casefold() != layer.casefold():
            continue
        root = fromstring(xml)
        if "CodedValueDomain" in root.tag:
            domains[name] = _pairs(root.iter("CodedValue"), "Code", "Name")
        elif root.find("GPFieldInfoExs") is not None:
            table = root
    subtypes = list(table.iter("Subtype"))
    by_subtype = [
        _pairs(subtype.iter("SubtypeFieldInfo"), "FieldName", "DomainName") for subtype in subtypes
    ]
    by_field: dict[str, Domain] = {}
    for field, default in _pairs(table.iter("GPFieldInfoEx"), "Name", "DomainName").items():
        used = {chosen.get(field, default) for chosen in by_subtype} or {default}
        if len(used) == 1 and (name := used.pop()) in domains:
            by_field[field] = domains[name]
        if subtypes and field.casefold() == table.findtext("SubtypeFieldName", "").casefold():
            by_field[field] = _pairs(subtypes, "SubtypeCode", "SubtypeName")
    return by_field


def _pairs(elements: Iterable[Element], key: str, value: str) -> dict[str, str]:
    return {element.findtext(key, "").strip(): element.findtext(value, "") for element in elements}
