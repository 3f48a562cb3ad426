"""The part of the schema for assets: their fragility, their restoration, and what strikes them."""

from typing import Literal, Self

from pydantic import model_validator

from withstand.study.schema.components import Described
from withstand.study.schema.fields import (
    Amount,
    Count,
    Duration,
    Id,
    Intensity,
    Probability,
    Record,
    Text,
    Word,
)
from withstand.study.schema.maps import Map


class AboutDamage(Described):
    type: Id | None = None
    """The type of asset. Every type that has no row of its own, unless given."""
    hazard: Id
    """The hazard that does the damage."""
    state: Id
    """One of `damage_states`."""
    after: Id | None = None
    """An earlier hazard, for a row that holds while its damage is unrepaired."""
    after_state: Id | None = None
    """The state that it left."""
    after_intensity: Intensity | None = None
    """Or else its intensity. Between those given, the results are mixed."""


class Fragility(AboutDamage):
    """The chance of reaching one damage state: lognormal, through points, or by a rate per km."""

    median: Intensity | None = None
    """The intensity at which it is a half."""
    mean: Intensity | None = None
    """In place of `median`: the mean capacity, which is the median × exp(dispersion² / 2)."""
    dispersion: Amount | None = None
    """The standard deviation of the logarithm."""
    points: dict[Id, Probability] | None = None
    """By intensity."""
    measure: Id | None = None
    """The intensity measure, which is checked against the hazard's."""
    rate_per_km: Amount | None = None
    """For a pipe or a cable: its faults of this state or worse in each km, at the intensity `at`.
    """
    at: Intensity | None = None
    """The intensity that `rate_per_km` is for."""
    exponent: Amount | None = None
    """The power of the intensity with which that rate grows. 1, unless given."""
    takes: Word[Literal["maximum", "mean"]] | None = None
    """What a line or an area takes from a map. The maximum, unless given."""


class DamageCurve(Described):
    """The share of a component's `value` that an intensity destroys, as in a depth-damage curve."""

    type: Id
    """The type of asset."""
    hazard: Id
    """The hazard that does the damage."""
    points: dict[Id, Probability]
    """By intensity, such as `0.5 m: 20%`. A depth is over the floor, and may be below 0."""
    takes: Word[Literal["maximum", "mean"]] | None = None
    """What a line or an area takes from a map. The maximum, unless given."""


class RestorationCurve(AboutDamage):
    """How functionality returns from one damage state."""

    work: Word[Literal["repair", "reinstatement"]] = "repair"
    """Reinstatement, such as clearing debris, runs beside the repair and mends no damage."""
    shape: Word[Literal["normal", "lognormal", "linear", "stepwise", "tabulated"]] = "normal"
    """The form of its progress."""
    mean: Duration | None = None
    """For `normal` and `lognormal`."""
    deviation: Duration | None = None
    """For those too: the standard deviation."""
    duration: Duration | None = None
    """For `linear`."""
    points: dict[Id, Probability] | None = None
    """For `stepwise` and `tabulated`: by time, the share that is done, ending at 100%."""
    idle: Duration | None = None
    """The wait before work starts. None, unless given."""
    residual: Probability = 0.0
    """The functionality that is left."""
    target: Probability = 1.0
    """The functionality at the end."""
    uncertainty: Amount | None = None
    """For a repair: the coefficient of variation of a factor on all the times."""
    cost: Amount | None = None
    """For a repair."""


class Restoration(RestorationCurve):
    """How functionality returns from one damage state."""

    shape: Word[
        Literal["normal", "lognormal", "exponential", "fixed", "linear", "stepwise", "tabulated"]
    ] = "normal"  # type: ignore[assignment]
    """The form of its progress. `exponential` and `fixed` take a `mean` alone."""
    basis: Word[Literal["crew-work", "elapsed"]] | None = None
    """Whether its times are one crew's work, or elapsed times that hold any wait for a crew, as
    those of Hazus do. Unless given, crew work, with a warning if repairs then queue.
    """


class Strategy(Described):
    """A way to manage the assets."""

    repair: Probability = 1.0
    """How much of a repair is done before the last event of a sequence."""
    retrofit: dict[Id, Amount] | None = None
    """By hazard, a factor on all medians."""


class Inventory(Record):
    """A portfolio's assets by column, as the loader reads them from its files."""

    id: tuple[str, ...]
    """Their ids."""
    type: tuple[str, ...]
    """Their types, as the file has them."""
    numbers: dict[str, tuple[float | None, ...]]
    """Their other columns."""
    accelerations: dict[str, tuple[float | None, ...]]
    """From the ShakeMap, by measure, in g, or PGV in cm/s."""
    crs: str | None = None
    """For a layer, the coordinate system of the columns `x` and `y`, and of `geometry`."""
    geometry: tuple[str | None, ...] = ()
    """For a layer that has lines or areas, each in well-known text."""

    @model_validator(mode="after")
    def _even(self) -> Self:
        values = [*self.numbers.values(), *self.accelerations.values()]
        if any(
            len(column) != len(self.id) for column in (self.type, self.geometry or self.id, *values)
        ):
            raise ValueError('its columns differ in length. Name the file under "assets" instead.')
        return self


class Portfolio(Described):
    """Many assets under one event."""

    hazard: Id
    """The hazard that strikes."""
    assets: Text | None = None
    """A table or a GIS layer."""
    columns: dict[Id, Id] | None = None
    """The file's own name for any of `id`, `type`, `weight`, `intensity`, `longitude`, `latitude`,
    `x`, `y`, `value`, `height_above_ground`, `spans`, `skew`, `deck_length` and `deck_width`.
    """
    types: dict[Id, Id] | None = None
    """What the file's own types stand for."""
    shakemap: Text | None = None
    """A USGS `grid.xml`, in place of the column `intensity`."""
    inventory: Inventory | None = None
    """Filled by the loader from `assets` and `shakemap`."""
    map: Map | None = None
    """A hazard map, in place of the column `intensity`."""
    crs: Text | None = None
    """The coordinate system of the file, in place of any that it states."""


class MultihazardOptions(Record):
    """What a second hazard does to an asset that is still under repair."""

    method: Word[Literal["joint", "published"]] = "joint"
    """`published` adds up the events' losses and costs, as the paper's equation 5 does."""
    samples: Count = 15_000
    """For each case with anything random, and the number of service lives."""
    complete: Probability = 0.999
    """The functionality at which recovery counts as complete."""
    life: Duration | None = None
    """A service life, over which every hazard with a `curve` occurs at random."""
