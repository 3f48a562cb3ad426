"""What the workbench needs of whatever it has open: a study, or a bare network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from withstand.core.arrays import Floats
from withstand.core.errors import Problem
from withstand.formats.yaml import KeyPath
from withstand.report.content import Report
from withstand.results.figures import Arrow
from withstand.results.result import Result
from withstand.study.schema.scenarios import WhatIf


@dataclass(frozen=True)
class Item:
    """A box of the diagram, and what can be done with it."""

    name: str
    label: str
    kind: str
    group: str = ""
    """Those of one group share a colour."""
    rows: Sequence[KeyPath] = ()
    """Where the study gives its values, from its own row."""
    owner: str = ""
    """For an indicator, the component or design."""
    seen_as: Sequence[str] = ()
    """The states in which it can be observed."""
    set_to: Sequence[str] = ()
    is_timed: bool = False
    has_gauge: bool = False
    has_switch: bool = False
    opens: bool = False


class Graph(NamedTuple):
    items: Mapping[str, Item]
    arrows: Sequence[Arrow]
    by_group: bool = False
    """Whether each group is a column, which suits arrows that run in circles."""


@dataclass(frozen=True)
class Preview:
    """The answer to a what-if. Arrays run over time, or hold one value."""

    result: Result
    levels: Mapping[str, Floats] = field(default_factory=dict)
    chances: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    """By subject and state."""
    times: Mapping[str, Floats] = field(default_factory=dict)
    """By subject, the times of its arrays, unless they are the explorer's."""
    warnings: Sequence[Problem] = ()


class Order(NamedTuple):
    """What a run is asked for."""

    analyses: Sequence[str]
    uncertainty: bool
    upgrades: bool
    seed: int
    what_if: WhatIf


class Explorer(Protocol):
    """A *lens* is one way of looking at it, such as an analysis."""

    title: str
    lenses: Sequence[str]
    times: Sequence[float]
    unit: str
    time_suffix: str
    """What must follow one of `times` where a what-if names it."""

    def kept(self) -> Mapping[str, WhatIf]:
        """Its scenarios and what-ifs, by name."""

    def keeping(self, name: str, what_if: WhatIf) -> tuple[KeyPath, dict[str, Any]]:
        """Where and how a what-if is to be written down."""

    def graphs(self, lens: str) -> Mapping[str, Graph]:
        """The whole under "", and what each item that opens holds under its name."""

    def levers(self, rows: Sequence[KeyPath]) -> list[dict[str, Any]]:
        """The numbers in some rows."""

    def event_tables(self) -> Mapping[str, str]:
        """By lens, the table whose events get sliders where no one scenario is shown."""

    def baseline(self, what_if: WhatIf) -> WhatIf:
        """What it is to be held against."""

    def preview(self, lens: str, what_if: WhatIf) -> Preview: ...

    def offers(self) -> dict[str, Any]:
        """What can be ordered."""

    def job(self, order: Order) -> Callable[[], Report]:
        """Work that can be sent to another process."""
