"""What a report says of the water in a recovery."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from withstand.analyses.recovery.illustrations import distinct_labels
from withstand.analyses.recovery.tables import QUANTILES, Outcome
from withstand.analyses.sampled import standard_error
from withstand.core.arrays import Floats
from withstand.core.units import Duration
from withstand.engines.flow.network import WaterSupply
from withstand.results.figures import Figure, Lines, Map, Mark, Series
from withstand.results.phrases import figure, percent
from withstand.results.result import Measure, Result, Sheet
from withstand.system.layout import sector_layout
from withstand.system.water import how_water_flows

_MOST_TANKS_DRAWN = 6
_SHOWN_ROWS = 12
_SHEETS = {
    "water": (
        "The water that is lost",
        "Unserved water and leakage are in {flow} × hours. “Low” is below the required pressure.",
    ),
    "tanks": (
        "When the tanks run dry",
        "Times are in {unit}s. “Dry at” is the median of the samples in which the tank runs dry.",
    ),
    "pressure": (
        "The consumers below the required pressure",
        "Times are in {unit}s. “Low from” is the median of the samples in which it falls so low.",
    ),
}


def present_water(outcomes: Sequence[Outcome]) -> Result:
    water = outcomes[0].model.network.water
    if water is None:
        return Result()
    system = outcomes[0].system
    words = {
        "unit": outcomes[0].model.clock.unit,
        "flow": system.sectors[str(system.hydraulic_sector)].unit,
    }
    parts = [_Water(outcome, water, number) for number, outcome in enumerate(outcomes, start=1)]
    sheets = []
    for name, (title, caption) in _SHEETS.items():
        tables = [part.tables[name] for part in parts]
        shown = pd.concat([table.head(_SHOWN_ROWS) for table in tables])
        if len(shown):
            sheets.append(
                Sheet(
                    name=name,
                    title=title,
                    rows=pd.concat(tables, ignore_index=True),
                    shown=shown.drop(columns=shown.filter(like="_error").columns),
                    caption=caption.format(**words),
                    percent=["chance_dry", "chance_dry_error", "chance_low", "lowest_level"],
                )
            )
    return Result(
        findings=[finding for part in parts for finding in part.findings()],
        figures=[drawn for part in parts for drawn in part.figures()],
        sheets=sheets,
        measures=[measure for part in parts for measure in part.measures()],
        assumptions=[
            "The water starts at its file's time 0, and its tanks, patterns and controls are "
            f"followed in steps. {how_water_flows(water)} The orders “critical-first” and "
            "“planner” are heuristics here: they judge repairs by steady solves with empty tanks."
        ],
    )


class _Water:
    """In one disaster, under its first order of repair."""

    def __init__(self, outcome: Outcome, water: WaterSupply, number: int) -> None:
        self._outcome = outcome
        self._record = outcome.samples.water
        self._clock = outcome.model.clock
        self._name = outcome.disaster.name
        self._number = number
        self._sector = str(outcome.system.hydraulic_sector)
        self._tanks = water.sources[: len(water.model.tanks)]
        self._tank_labels = distinct_labels(
            {name: outcome.system.sources[name].label for name in self._tanks}
        )
        self._consumers = [name for name in outcome.model.network.consumers if name in water.people]
        self._people = np.array([water.people[name] for name in self._consumers])
        self.tables = {"water": self._totals(), "tanks": self._dry(), "pressure": self._low()}

    def _totals(self) -> pd.DataFrame:
        hours = Duration(1, self._clock.unit).to("hour")
        unserved, leakage, _ = hours * self._record.water_totals.T
        row = {"disaster": self._name, **self._mean("unserved_water", unserved)}
        row |= self._mean("leakage", leakage)
        if self._people.any():
            most = self._record.low_pressure.max(axis=1).astype(float) * self._people.sum()
            row |= self._mean("most_people_low", most.round())
            row |= self._mean("people_hours_low", hours * self._record.time_low @ self._people)
        return pd.DataFrame([row])

    def _dry(self) -> pd.DataFrame:
        times = self._record.first_dry
        lowest = self._record.tank_levels.min(axis=1).astype(float) * np.isnan(times)
        table = pd.DataFrame(
            {
                "disaster": self._name,
                "tank": self._tanks,
                **self._mean("chance_dry", ~np.isnan(times), span=1),
                "dry_at": pd.DataFrame(times).median().to_numpy(),
                "time_dry": self._record.time_dry.mean(axis=0),
                "lowest_level": lowest.mean(axis=0),
            }
        )
        return table.sort_values(["chance_dry", "dry_at", "tank"], ascending=[False, True, True])

    def _low(self) -> pd.DataFrame:
        times = self._record.first_low
        table = pd.DataFrame(
            {
                "disaster": self._name,
                "consumer": self._consumers,
                **({"people": self._people} if self._people.any() else {}),
                "chance_low": (~np.isnan(times)).mean(axis=0),
                "low_from": pd.DataFrame(times).median().to_numpy(),
                **self._mean("time_low", self._record.time_low),
            }
        )
        return table.sort_values(["time_low", "consumer"], ascending=[False, True])

    def _mean(self, name: str, samples: Any, span: float = 0.0) -> dict[str, Any]:
        error = standard_error(samples, 0.0 if self._outcome.disaster.is_certain else span)
        return {name: np.mean(samples, axis=0), f"{name}_error": error}

    def measures(self) -> Iterator[Measure]:
        (row,) = self.tables["water"].to_dict("records")
        for key in (key for key in ("unserved_water", "people_hours_low") if key in row):
            yield Measure(key, self._name, self._sector, row[key], row[f"{key}_error"])

    def findings(self) -> Iterator[str]:
        system = self._outcome.system
        is_sampled = self._outcome.disaster.samples > 1

        def when(time: float, chance: float) -> str:
            moment = f"{figure(time)} {self._clock.unit}s"
            return (
                f"in {percent(chance)} of the samples, typically at {moment}"
                if is_sampled
                else f"at {moment}"
            )

        for tank in self.tables["tanks"].head(1).to_dict("records"):
            label = self._tank_labels[tank["tank"]]
            if chance := tank["chance_dry"]:
                yield f"After “{self._name}”, “{label}” runs dry {when(tank['dry_at'], chance)}."
            else:
                yield f"After “{self._name}”, no tank runs dry."
        for low in self.tables["pressure"].head(1).query("time_low > 0").to_dict("records"):
            label = system.consumers[low["consumer"]].label or low["consumer"]
            yield (
                f"“{label}” is longest below the required pressure. It falls below that "
                f"{when(low['low_from'], low['chance_low'])}."
            )
        for row in self.tables["water"].to_dict("records"):
            if people := row.get("most_people_low"):
                yield (
                    f"At the worst time, {people:,.0f} people are below the required pressure"
                    f"{', in the mean' * is_sampled}."
                )

    def figures(self) -> Iterator[Figure]:
        x_label = f"Time ({self._clock.unit}s)"
        band = "The band holds nine in ten samples." if self._outcome.disaster.samples > 1 else ""
        noun = "People" if self._people.any() else "Demand"
        yield Lines(
            name=f"pressure-{self._number}",
            title=f"Below the required pressure after “{self._name}”",
            caption=band,
            x_label=x_label,
            y_label=f"{noun} (%)",
            panels={"": [self._series(self._record.low_pressure)]},
        )
        levels = dict(zip(self._tanks, np.moveaxis(self._record.tank_levels, -1, 0), strict=True))
        if drawn := list(self.tables["tanks"]["tank"][:_MOST_TANKS_DRAWN]):
            yield Lines(
                name=f"tanks-{self._number}",
                title=f"The tanks after “{self._name}”",
                caption=band,
                x_label=x_label,
                y_label="Usable volume held (%)",
                panels={self._tank_labels[tank]: [self._series(levels[tank])] for tank in drawn},
            )
        yield from self._map()

    def _series(self, shares: Floats) -> Series:
        shares = shares.astype(float)
        low, high = np.percentile(shares, [QUANTILES[0], QUANTILES[-1]], axis=0)
        band = (low, high) if len(shares) > 1 else None
        return Series(
            self._outcome.disaster.orders[0], self._clock.times, shares.mean(0), band=band
        )

    def _map(self) -> Iterator[Map]:
        system = self._outcome.system
        if not (plan := sector_layout(system, self._sector)):
            return
        links = {name: link for name, link in system.links.items() if link.sector == self._sector}
        marks = [Mark(name, "link", plan.points(link), 0.0) for name, link in links.items()]
        for row in self.tables["pressure"].to_dict("records"):
            consumer = system.consumers[row["consumer"]]
            label = consumer.label or row["consumer"]
            marks.append(Mark(label, "consumer", [plan.spots[consumer.node]], row["time_low"]))
        for row in self.tables["tanks"].to_dict("records"):
            label = self._tank_labels[row["tank"]]
            if row["chance_dry"]:
                label += f", dry at {figure(row['dry_at'])} {self._clock.unit}s"
            spots = plan.points(system.sources[row["tank"]])
            marks.append(Mark(label, "source", spots, row["time_dry"]))
        yield Map(
            name=f"pressure-map-{self._number}",
            title=f"Where the pressure is too low after “{self._name}”",
            caption="The colour is the mean time that a consumer is below the required pressure, "
            "or that a tank is dry.",
            legend=f"Time ({self._clock.unit}s)",
            marks=marks,
            in_kilometres=plan.in_kilometres,
            in_percent=False,
        )
