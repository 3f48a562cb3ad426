"""The one kind of result that every analysis gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from withstand.core.errors import Problem
from withstand.results.curves import Curve, Metrics
from withstand.results.figures import Figure

_METRIC_NAMES = [name.removeprefix("resilience_") for name in Metrics._fields]


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A table of results."""

    name: str
    """The stem of its file, and its key in JSON."""
    title: str
    rows: pd.DataFrame
    shown: pd.DataFrame | None = None
    """The part that a page shows, if not the first rows."""
    caption: str = ""
    percent: Sequence[str] = ()
    """The columns that a page shows as percentages."""
    is_bulk: bool = False
    """Whether it may be so long that the JSON leaves it out, and a page all but `shown`."""
    is_spatial: bool = False
    """Whether it has `longitude` and `latitude`, and is also written as GeoJSON."""
    is_on_page: bool = True
    """Off for the points behind a figure, which only the JSON and the CSV file hold."""


class Measure(NamedTuple):
    """A number by which variations of a study can be compared."""

    metric: str
    scenario: str
    subject: str
    value: float
    standard_error: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Result:
    """Curves and tables, with what a report says of them, in the report's order."""

    heading: str = ""
    findings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    sheets: Sequence[Sheet] = ()
    assumptions: Sequence[str] = ()
    warnings: Sequence[Problem] = ()
    """Assumptions that change this result, which only running it can show."""
    curves: Sequence[Curve] = ()
    measures: Sequence[Measure] = ()
    """Those that its curves do not give, or give less well."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of its JSON object."""
    supplements: Sequence[Callable[[], "Result"]] = ()
    """Parts that only a report needs. Repeated runs and the workbench's previews skip them."""
    checks: Sequence[Callable[[], "Result"]] = ()
    """Those of the supplements that may warn of this result's own numbers. Previews run them."""

    def followed_by(self, *others: "Result") -> "Result":
        """With all but the heading and details of others after its own."""
        parts = (
            "findings",
            "figures",
            "sheets",
            "assumptions",
            "warnings",
            "curves",
            "measures",
            "supplements",
            "checks",
        )
        joined: dict[str, Any] = {
            part: [item for result in (self, *others) for item in getattr(result, part)]
            for part in parts
        }
        return replace(self, **joined)

    def with_supplement(self, work: Callable[[], "Result"]) -> "Result":
        """With the result of `work` after its own, if it comes to a report."""
        return replace(self, supplements=[*self.supplements, work])

    def with_check(self, work: Callable[[], "Result"]) -> "Result":
        """With a supplement whose warnings belong wherever this result is shown."""
        return replace(self.with_supplement(work), checks=[*self.checks, work])

    def checked_warnings(self) -> list[Problem]:
        """Its own, and those of its checks, which this works out."""
        return [*self.warnings, *(warning for check in self.checks for warning in check().warnings)]

    def completed(self) -> "Result":
        """With its supplements worked out."""
        parts = [supplement() for supplement in self.supplements]
        return replace(self, supplements=(), checks=()).followed_by(*parts)


def measures_of(result: Result) -> list[Measure]:
    """With those of its curves. A time that is never reached is infinite."""
    of_curves = []
    for curve in result.curves:
        named = curve.named_metrics()
        error = curve.loss_standard_error or 0.0
        errors = {"loss": error, "area": error, "index": error / float(np.ptp(curve.time))}
        for metric in "loss", "minimum", "time_to_90", "time_to_stay_90", "index", "area":
            value = np.inf if (reached := named[metric]) is None else reached
            of_curves.append(
                Measure(metric, curve.scenario, curve.subject, value, errors.get(metric, 0))
            )
    return list({measure[:3]: measure for measure in (*of_curves, *result.measures)}.values())


def metrics_table(curves: Iterable[Curve]) -> pd.DataFrame:
    """One row of metrics per curve."""
    keys = ["scenario", "subject", "kind"]
    rows = [{key: getattr(c, key) for key in keys} | c.named_metrics() for c in curves]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*keys, *_METRIC_NAMES])
    return table.astype(dict.fromkeys(table.columns[len(keys) :], float))


def metrics_sheet(curves: Iterable[Curve], unit: str) -> Sheet:
    return Sheet(
        name="metrics",
        title="Metrics of each curve",
        rows=metrics_table(curves),
        caption=f"Times, area and loss are in {unit}s. “Time to 90” is when 90% of the drop is "
        "first regained, and “time to stay 90” when it is regained for good; a dash means not "
        "within the horizon, and 0 that the curve never drops, so that these times cannot judge "
        "it. The loss is the duration less the area under the curve, and the index is the area "
        "over the duration.",
        percent=["minimum", "index"],
    )


def records(table: pd.DataFrame) -> list[Any]:
    """Rows for JSON, with null for what is missing or infinite."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    cells = finite.astype(object).where(finite.notna(), None).to_numpy().tolist()
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in cells]
