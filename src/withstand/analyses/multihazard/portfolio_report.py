"""What a report says of a portfolio."""

from collections.abc import Iterator

from withstand.analyses.multihazard.portfolios import Assessed
from withstand.core.geography import in_kilometres
from withstand.results.figures import Figure, Lines, Map, Mark, Series
from withstand.results.phrases import figure, percent
from withstand.results.result import Result, Sheet

_MOST_MARKS = 1500
_MOST_IN_JSON = 10_000
_HIDDEN = ["longitude", "latitude", "weight", "weighted_loss", "problem"]


def present(found: Assessed, number: int, unit: str) -> Result:
    assets = found.assets
    curve = found.curve
    top = assets.iloc[0]
    back = curve.metrics.time_to_90
    left_out = int((assets["problem"] != "").sum())
    recovery = "not within the horizon" if back is None else f"by about {unit} {figure(back)}"
    findings = [
        f"“{curve.subject}” falls to {percent(curve.metrics.minimum)}, and regains 90% of the drop "
        f"{recovery}. “{top['id']}” adds most to the loss, with {figure(top['loss'])} {unit}s."
    ]
    if not curve.drops:
        findings = [f"“{curve.subject}” does not fall."]
    if cost := assets["cost"].sum():
        findings.append(f"Its damage is expected to cost {figure(cost)}.")
    if left_out:
        findings.append(
            f"{left_out:,} of its {len(assets):,} assets could not be assessed, and "
            f"{'is' if left_out == 1 else 'are'} in none of these figures. The warnings say why."
        )
    sheet = Sheet(
        name=f"assets-{number}",
        title=f"The assets of “{curve.subject}”, from the largest loss",
        rows=assets,
        shown=assets.drop(columns=_HIDDEN + (["cost"] if not assets["cost"].any() else [])).head(
            25
        ),
        caption="The chance of each damage state, the expected drop in functionality, and the "
        f"expected loss in {unit}s within the horizon.",
        percent=["drop", *assets.filter(like="P_").columns],
        is_bulk=len(assets) > _MOST_IN_JSON,
        is_spatial=bool(assets["longitude"].notna().any()),
    )
    assumption = (
        f"The results for “{curve.subject}” are expected values at the given intensities, with no "
        "sampling."
    )
    return Result(
        findings=findings,
        figures=list(_figures(found, number, unit)),
        sheets=[sheet],
        assumptions=[assumption],
        curves=[curve],
    )


def _figures(found: Assessed, number: int, unit: str) -> Iterator[Figure]:
    assets = found.assets
    curve = found.curve
    yield Lines(
        name=f"region-{number}",
        title=f"The recovery of “{curve.subject}”",
        x_label=f"Time ({unit}s)",
        panels={"": [Series("weighted mean", curve.time, curve.functionality)]},
    )
    placed = assets.dropna(subset=["longitude", "latitude", "drop"])
    if len(placed):
        shown = placed.head(_MOST_MARKS)
        points = in_kilometres(shown[["longitude", "latitude"]].to_numpy()).tolist()
        marks = [
            Mark(name, "asset", [tuple(point)], drop)
            for name, point, drop in zip(shown["id"], points, shown["drop"], strict=True)
        ]
        caption = "North is up."
        if len(placed) > _MOST_MARKS:
            caption += f" Shown are the {_MOST_MARKS:,} with the largest loss."
        yield Map(
            name=f"map-{number}",
            title=f"Where “{curve.subject}” is hit hardest",
            caption=caption,
            legend="Expected drop (%)",
            marks=marks,
            in_kilometres=True,
        )
