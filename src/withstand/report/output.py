"""The files that make up a report."""

from collections.abc import Iterator
from pathlib import Path

from withstand.core.garbage import collecting_seldom
from withstand.formats.geojson import features_text
from withstand.formats.json import json_text
from withstand.report.charts import svg
from withstand.report.content import Report
from withstand.report.data import csv_bytes, document, tables
from withstand.report.folder import write_folder
from withstand.report.page import page
from withstand.results.result import records

PAGE = "report.html"


def save(report: Report, folder: Path) -> Path:
    """Write everything, and return the path of the page."""
    with collecting_seldom():
        write_folder(folder, report_files(report))
    return folder / PAGE


def fragment(report: Report) -> str:
    """The report as HTML for a notebook."""
    return page(report, drawings(report), whole=False)


def drawings(report: Report) -> dict[tuple[str, str], str]:
    return {
        (analysis, part.name): svg(part)
        for analysis, result in report.results.items()
        for figure in result.figures
        for part in figure.parts
    }


def report_files(report: Report) -> Iterator[tuple[str, bytes]]:
    drawn = drawings(report)
    prefix = {analysis: "" if report.bare else f"{analysis}-" for analysis in report.results}
    yield PAGE, page(report, drawn).encode()
    yield from report.attachments.items()
    yield "results.json", json_text(document(report)).encode()
    for (analysis, name), drawing in drawn.items():
        yield f"{prefix[analysis]}{name}.svg", drawing.encode()
    for analysis, result in report.results.items():
        for name, table in tables(result).items():
            yield f"{prefix[analysis]}{name}.csv", csv_bytes(table)
    sheets = {
        prefix[analysis] + sheet.name: sheet
        for analysis, result in report.results.items()
        for sheet in result.sheets
    }
    layers = {}
    if report.geography:
        from withstand.report.layers import layer_files  # late, since it needs the `gis` extra

        layers = dict(layer_files(sheets, report.geography))
    yield from layers.items()
    for name, sheet in sheets.items():
        if sheet.is_spatial and f"{name}.geojson" not in layers:
            yield f"{name}.geojson", features_text(records(sheet.rows)).encode()
