"""The files that make up a report."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from withstand.core.garbage import collecting_seldom
from withstand.formats.geojson import features_text
from withstand.formats.json import json_text
from withstand.report.charts import svg
from withstand.report.content import Report
from withstand.report.data import csv_bytes, document, tables
from withstand.report.folder import write_folder
from withstand.report.page import page
from withstand.results.result import Sheet, records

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
    prefix = {analysis: "" if report.bare else f"{analysis}-" for analysis in report.results}
    sheets = {
        prefix[analysis] + sheet.name: sheet
        for analysis, result in report.results.items()
        for sheet in result.sheets
    }
    # GDAL and Arrow leave Python free to write the other files meanwhile.
    with ThreadPoolExecutor(1) as background:
        layers = background.submit(_layers, report, sheets)
        drawn = drawings(report)
        yield PAGE, page(report, drawn).encode()
        yield from report.attachments.items()
        yield "results.json", json_text(document(report)).encode()
        for (analysis, name), drawing in drawn.items():
            yield f"{prefix[analysis]}{name}.svg", drawing.encode()
        for analysis, result in report.results.items():
            for name, table in tables(result).items():
                yield f"{prefix[analysis]}{name}.csv", csv_bytes(table)
        yield from layers.result().items()


def _layers(report: Report, sheets: Mapping[str, Sheet]) -> dict[str, bytes]:
    files = {}
    if report.geography:
        from withstand.report.layers import layer_files  # late, since it needs the `gis` extra

        files = dict(layer_files(sheets, report.geography))
    for name, sheet in sheets.items():
        if sheet.is_spatial and f"{name}.geojson" not in files:
            files[f"{name}.geojson"] = features_text(records(sheet.rows)).encode()
    return files
