"""The part of the schema for what is uncertain, what could be bought, and how to choose."""

from typing import Annotated, Any

from pydantic import PlainSerializer

from withstand.core import spreads
from withstand.study.schema.components import Described
from withstand.study.schema.fields import (
    Amount,
    Count,
    Duration,
    Id,
    Probability,
    Record,
    Several,
    Text,
    scalar,
)

Spread = Annotated[spreads.Spread, *scalar(spreads.parse_spread, "range"), PlainSerializer(str)]


class Uncertain(Described):
    """Something not known exactly. A range written in place of a number becomes one of these."""

    of: Several[Text] = ()
    """The paths of the values that it stands for, which move together."""
    value: Spread | None = None
    """The range or distribution that replaces them."""
    factor: Spread | None = None
    """Or that of a factor on them. On a rate it scales the rate, so 2 turns `10 h` into `5 h`."""
    rated: Several[Id] = ()
    """Or indicators, each to take the rating of one expert at a time; `all` for every one."""
    joint: Id | None = None
    """A name shared by entries whose `draws(…)` go together: the first of each, and so on."""
    prior: Spread | None = None
    """The range that it had before it was fitted. Only another calibration reads it."""


class Upgrade(Described):
    """Something that could be bought."""

    cost: Amount
    """In the unit of the budget."""
    set: dict[Text, Any] | None = None
    """By path, the values that it replaces."""
    add: dict[Text, Any] | None = None
    """By path, what it adds: rows to a table, or an amount to a number."""
    scale: dict[Text, Amount] | None = None
    """By path, its factors on values. On a rate it scales the rate."""
    requires: Several[Id] = ()
    """The upgrades without which it cannot be had."""
    excludes: Several[Id] = ()
    """Those with which it cannot."""


class Decision(Record):
    """How uncertain values and upgrades are weighed."""

    analysis: Id | None = None
    """The one that is repeated. Needed if the study has several."""
    metric: Id | None = None
    """What to judge by. The loss unless given, or without curves the first result."""
    scenarios: Several[Id] = ()
    """Those that count. The first, unless given."""
    subjects: Several[Id] = ()
    """Those that count. Unless given, all of the first kind, such as the sectors."""
    budget: Amount | None = None
    """The most that upgrades may cost together. No limit, unless given."""
    samples: Count = 256
    """The draws of the uncertain values, rounded up to a power of 2."""
    sobol: bool = True
    """Whether to rank the uncertain values, which takes as many runs again for each, and one more.
    """
    most_sets: Count = 512
    """The most sets of upgrades to try. If more are affordable, a search picks among them."""
    checks: Count = 32
    """The draws under which the best sets of upgrades are compared."""
    using: dict[Text, Any] | None = None
    """By path, values for the repeated runs alone, such as fewer samples to make them quick."""
    discount_rate: Probability | None = None
    """A year, such as `3.5%`. With it, upgrades are chosen by their net present value."""
    life: Duration | None = None
    """For that: how long the upgrades go on avoiding losses."""
