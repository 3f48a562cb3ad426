"""What uses which curves, and the words for that."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from withstand.engines.damage.assets import INTACT, Asset, Condition
from withstand.engines.damage.hazus import NEVER
from withstand.system.fragility_sources import FragilitySources
from withstand.system.model import System

MOST_DRAWN = 12
MOST_LISTED = 60
TOLERANCE = 0.002
"""How far a curve may lie from the straight lines between its listed points."""
_MOST_NAMED = 20


class Use(NamedTuple):
    """One asset or type under one hazard, intact or after earlier damage."""

    subject: str
    types: Sequence[str]
    asset: Asset
    hazard: str
    condition: Condition = INTACT
    variant: str = ""
    """What changes its strength, such as a retrofit."""
    time: float = 0.0
    """When it is struck, which matters if it ages."""


_Key = TypeVar("_Key", bound=Hashable)


def merged(uses: Iterable[Use], curves_of: Callable[[Use], _Key]) -> list[Use]:
    """One use for all that have the same curves, with a subject that names them."""
    groups: dict[tuple[str, Condition, _Key], list[Use]] = {}
    for use in filter(_is_fragile, uses):
        if use.asset.per_kilometre(use.hazard) and use.hazard not in use.asset.sitings:
            use = use._replace(variant=", ".join(filter(None, [use.variant, "for 1 km"])))
        groups.setdefault((use.hazard, use.condition, curves_of(use)), []).append(use)
    return [group[0]._replace(subject=_named(group)) for group in groups.values()]


def _is_fragile(use: Use) -> bool:
    """What has a damage curve alone has no fragility or restoration to show."""
    first = use.asset.responses[use.hazard][INTACT].parts[0][0]
    return first != NEVER or use.hazard not in use.asset.damage_curves


def _named(uses: Sequence[Use]) -> str:
    names = list(dict.fromkeys(use.subject for use in uses))
    named = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{named} and {len(names) - _MOST_NAMED:,} more"
    return named


def earlier_damage(system: System, condition: Condition) -> str:
    """Such as "flood of 2.5 m" or "flood (moderate)". Empty for an intact asset."""
    if condition == INTACT:
        return ""
    if condition.state:
        return f"{condition.hazard} ({system.damage_states[condition.state - 1]})"
    unit = system.hazards[condition.hazard].unit or ""
    return f"{condition.hazard} of {condition.intensity:g} {unit}".strip()


def circumstances(system: System, use: Use) -> str:
    earlier = earlier_damage(system, use.condition)
    return f"{use.hazard} after {earlier}" if earlier else use.hazard


def measure_and_unit(system: System, use: Use) -> tuple[str, str]:
    """The hazard's, except where a ShakeMap feeds a Hazus class in that class's own."""
    hazard = system.hazards[use.hazard]
    if known := FragilitySources(system).hazus_class(use.types[0], use.hazard):
        first_part = use.asset.responses[use.hazard][use.condition].parts[0]
        if list(first_part[: len(known.curves)]) == list(known.curves):
            return known.measure, known.unit
    return hazard.measure or "intensity", hazard.unit or ""


def left_out(count: int) -> str:
    """A sentence for a figure that cannot draw so many sets of curves."""
    if count <= MOST_DRAWN:
        return ""
    listed = "them all" if count <= MOST_LISTED else f"the first {MOST_LISTED}"
    return f" Shown are {MOST_DRAWN} of {count:,} sets of curves; the CSV files have {listed}."
