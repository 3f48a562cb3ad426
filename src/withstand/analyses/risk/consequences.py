"""What a report says of criticality alone, with no probabilities."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from withstand.analyses.risk.criticality import Criticality
from withstand.results.figures import Bar, Bars, Map, Mark
from withstand.results.phrases import figure, joined, many, percent
from withstand.results.result import Result, Sheet, records
from withstand.system.layout import can_be_drawn, layout
from withstand.system.water import how_water_flows

_WORST_LISTED = 20
_BARS_PER_ORDER = 6
_MIXED_UNITS = (
    "Unserved demand adds up {} as their demands are written. Unless those share one unit, it "
    "and its cost have no meaning: compare by criticality, and give the consumers weights."
)


def present(found: Criticality) -> Result:
    orders = _by_order(found)
    intact = found.overall.intact
    worst = records(found.minimal.head(_WORST_LISTED))
    on_carriers = []
    if found.carriers:
        on_carriers = [
            "A carrier's own criticality is the least that it must lose, if it is served first.",
            _MIXED_UNITS.format(joined(found.carriers)),
        ]
    return Result(
        heading="Criticality",
        findings=list(_findings(found, orders)),
        figures=[*_bars(found), *_map(found)],
        sheets=[
            Sheet(name="orders", title="Criticality by order", rows=orders, percent=["worst"]),
            Sheet(
                name="minimal",
                title="Minimal critical sets",
                rows=found.minimal,
                shown=found.minimal.head(30),
                caption="Each is worse than any part of it, so none has an element that adds "
                "nothing.",
                percent=list(found.minimal.filter(like="criticality").columns),
            ),
            Sheet(
                name="scenarios",
                title="Every set with unserved demand",
                rows=found.table,
                is_bulk=True,
            ),
            *_unsolved(found),
        ],
        assumptions=[*_method(found), *on_carriers],
        details={
            "scenarios": found.overall.scenarios,
            "solves": found.overall.solves,
            "intact": {"criticality": intact[0], "unserved": intact[1]},
            "given_out": found.given_out,
            "worst": [row | {"elements": row["elements"].split("+")} for row in worst],
        },
    )


def _method(found: Criticality) -> Iterator[str]:
    flow = "the DC power flow where links have a reactance" if found.network.dc else "transport"
    count = found.overall.scenarios
    if not (water := found.network.water):
        yield (
            "Criticality is the weighted share of demand that goes unserved after the best "
            f"re-dispatch (Šarūnienė et al., 2024). Flows follow {flow}."
        )
        yield f"All {count:,} sets were settled, and their criticalities are exact."
        return
    others = f" Other flows follow {flow}." * (len(found.system.network_sectors) > 1)
    yield (
        "Criticality is the weighted share of demand that goes unserved (Šarūnienė et al., 2024). "
        f"The water is solved at time 0. {how_water_flows(water)}{others}"
    )
    yield (
        f"Each of the {count:,} sets had a solve of its own: none was screened out or sampled. "
        "Criticalities are good to about 0.01% of the demand."
    )


def _unsolved(found: Criticality) -> Iterator[Sheet]:
    if len(found.unsolved):
        yield Sheet(
            name="unsolved",
            title="The sets that EPANET could not solve",
            rows=found.unsolved,
            caption="At least what is cut off from every source is lost, and at most all water.",
            percent=["least_criticality", "most_criticality"],
        )


def named(found: Criticality, elements: str) -> str:
    components = found.system.components
    return joined(components[name].label or name for name in elements.split("+"))


def _by_order(found: Criticality) -> pd.DataFrame:
    orders = found.overall.orders
    are_solved: list[Any] = [pressure.is_solved for pressure in found.overall.pressures]
    are_solved = are_solved or [slice(None)] * len(orders)
    return pd.DataFrame(
        {"order": size, "sets": math.comb(len(found.overall.names), size)}
        | {"with_unserved_demand": len(harm.sets), "minimal": int(harm.is_minimal.sum())}
        | {"worst": float(harm.criticality[solved].max(initial=0))}
        for size, (harm, solved) in enumerate(zip(orders, are_solved, strict=True), start=1)
    )


def _findings(found: Criticality, orders: pd.DataFrame) -> Iterator[str]:
    system = found.system
    is_all_water = system.network_sectors == [system.hydraulic_sector]
    unit = f" {system.sectors[str(system.hydraulic_sector)].unit}" if is_all_water else ""
    if found.given_out:
        yield (
            f"Given as out in every contingency: {named(found, '+'.join(found.given_out))}. With "
            f"nothing else out, the criticality is {percent(found.overall.intact[0])}."
        )
    elif found.overall.intact[0]:
        yield f"With nothing out, the criticality is already {percent(found.overall.intact[0])}."
    for row in orders.to_dict("records"):
        harmful = row["with_unserved_demand"]
        sentence = (
            f"N-{row['order']}: {harmful:,} of {many(row['sets'], 'set', 'sets')} "
            f"{'leaves' if harmful == 1 else 'leave'} demand unserved."
        )
        own = found.minimal[found.minimal["order"] == row["order"]]
        for worst in own.head(1).to_dict("records"):
            sentence += (
                f" The worst minimal one is {named(found, worst['elements'])}, with a criticality "
                f"of {percent(worst['criticality'])} ({figure(worst['unserved'])}{unit} unserved)."
            )
            if people := worst.get("people_below_pressure"):
                sentence += f" It leaves {people:,.0f} people below the required pressure."
        yield sentence


def _bars(found: Criticality) -> Iterator[Bars]:
    top = found.minimal.groupby("order").head(_BARS_PER_ORDER)
    panels = {
        f"N-{order!s}": [
            Bar(named(found, row["elements"]), row["criticality"])
            for row in rows.to_dict("records")
        ]
        for order, rows in top.groupby("order")
    }
    if panels:
        yield Bars(
            name="by-order",
            title="The worst minimal sets of each order",
            x_label="Criticality (%)",
            panels=panels,
        )


def _map(found: Criticality) -> Iterator[Map]:
    if not can_be_drawn(found.system):
        return
    plan = layout(found.system)
    worst = found.most_added()
    yield Map(
        name="map",
        title="Where the critical elements are",
        caption="The colour is the most that losing an element adds to the criticality of any set. "
        f"Grey ones add nothing.{plan.remark}",
        legend="Criticality added (%)",
        marks=[
            Mark(
                named(found, name),
                type(each).__name__.lower(),
                plan.points(each),
                worst.get(name, 0.0),
            )
            for _, name, each in found.system.elements()
        ],
        in_kilometres=plan.in_kilometres,
    )
