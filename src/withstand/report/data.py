"""Results for programs and spreadsheets: strict JSON, and CSV."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from withstand.core.arrays import Floats
from withstand.report.content import Report
from withstand.results.curves import Curve
from withstand.results.result import Result, records
from withstand.version import __version__

FORMAT = 1
"""Of the results, whichever format their study is in."""

# A spreadsheet that splits at semicolons or tabs starts a new cell after those.
_FORMULA = re.compile(r"^(?= *[-=+@＝＋－＠\t\r])|(?<=[;\t\r\n])(?=[-=+@＝＋－＠])")


def document(report: Report) -> dict[str, Any]:
    provenance = {
        "format": FORMAT,
        "title": report.title,
        "version": __version__,
        "seed": report.seed,
        "input_sha256": report.digest,
        "warnings": list(report.warnings),
    }
    if report.bare:
        (result,) = report.results.values()
        said = {"findings": list(result.findings), "assumptions": list(result.assumptions)}
        return provenance | said | dict(result.details)
    results = {name: result_document(result) for name, result in report.results.items()}
    return provenance | {"analyses": results}


def result_document(result: Result) -> dict[str, Any]:
    return {
        **result.details,
        "findings": list(result.findings),
        "assumptions": list(result.assumptions),
        "tables": {sheet.name: records(sheet.rows) for sheet in result.sheets if not sheet.is_bulk},
        "curves": [_curve_document(curve) for curve in result.curves],
    }


def _curve_document(curve: Curve) -> dict[str, Any]:
    written = {
        "scenario": curve.scenario,
        "subject": curve.subject,
        "kind": curve.kind,
        "metrics": curve.named_metrics(),
        "time": curve.time.tolist(),
        "functionality": curve.functionality.tolist(),
        "states": {state: chance.tolist() for state, chance in curve.states.items()},
    }
    if curve.standard_error is not None:
        written["standard_error"] = curve.standard_error.tolist()
    if curve.quantiles:
        written["quantiles"] = {str(q): levels.tolist() for q, levels in curve.quantiles.items()}
    return written


def tables(result: Result) -> dict[str, pd.DataFrame]:
    """Every table of a result, with its curves in long form."""
    by_name = {sheet.name: sheet.rows for sheet in result.sheets}
    if result.curves:
        by_name["curves"] = _curve_table(result.curves)
    if any(curve.states for curve in result.curves):
        by_name["states"] = _state_table(result.curves)
    return by_name


def _curve_table(curves: Sequence[Curve]) -> pd.DataFrame:
    """Built by whole columns, since a small table for each curve takes many times as long."""
    lengths = [len(curve.time) for curve in curves]
    columns: dict[str, Any] = {
        key: _repeated([getattr(curve, key) for curve in curves], lengths)
        for key in ("scenario", "subject", "kind")
    }
    numbers = list(map(_numbers, curves))
    for name in dict.fromkeys(name for of_curve in numbers for name in of_curve):
        parts = [
            of_curve[name] if name in of_curve else np.full(length, np.nan)
            for of_curve, length in zip(numbers, lengths, strict=True)
        ]
        columns[name] = np.concatenate(parts)
    return pd.DataFrame(columns)


def _numbers(curve: Curve) -> dict[str, Floats]:
    numbers = {"time": curve.time, "functionality": curve.functionality}
    if curve.standard_error is not None:
        numbers["standard_error"] = curve.standard_error
    return numbers | {f"quantile_{q}": levels for q, levels in curve.quantiles.items()}


def _state_table(curves: Sequence[Curve]) -> pd.DataFrame:
    pairs = [(curve, state) for curve in curves for state in curve.states]
    lengths = [len(curve.time) for curve, _ in pairs]
    return pd.DataFrame(
        {
            "scenario": _repeated([curve.scenario for curve, _ in pairs], lengths),
            "subject": _repeated([curve.subject for curve, _ in pairs], lengths),
            "state": _repeated([state for _, state in pairs], lengths),
            "time": np.concatenate([curve.time for curve, _ in pairs]),
            "probability": np.concatenate([curve.states[state] for curve, state in pairs]),
        }
    )


def _repeated(names: Sequence[str], counts: Sequence[int]) -> NDArray[np.object_]:
    return np.repeat(np.array(names, object), counts)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in which no text can be taken for a formula."""
    inert = table.rename(columns=_inert)
    for column in inert.select_dtypes(exclude=["number", "bool"]):
        cells = inert[column].unique().tolist()
        changed = {cell: _inert(cell) for cell in cells if _inert(cell) is not cell}
        inert[column] = inert[column].replace(changed) if changed else inert[column]
    text = inert.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 only after a byte-order mark, which other programs stumble on.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _inert(cell: Any) -> Any:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) and _FORMULA.search(cell) else cell
