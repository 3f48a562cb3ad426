"""What is said of a hazard curve by the analyses that integrate over it."""

from collections.abc import Iterator, Sequence

from withstand.core.errors import Problem, listed
from withstand.results.phrases import percent
from withstand.study.places import Problems
from withstand.system.model import System
from withstand.system.site_curves import frequency_key

_WORTH_A_WARNING = 0.05


def curve_note(system: System, hazard: str, first_period: float) -> str:
    """The period is in years."""
    key = frequency_key(system.hazards[hazard])
    if key == "curve":
        return (
            f"“{hazard}” follows its curve: it occurs {1 / first_period:.3g} times a year, with "
            "one intensity at all components. Events below the curve's first point are left out, "
            "and those beyond its last have that point's intensity."
        )
    return (
        f"“{hazard}” follows its {'maps' if key == 'maps' else 'site curves'}: it occurs "
        f"{1 / first_period:.3g} times a year, with one return period at all components. More "
        "frequent events are left out, and those beyond the last return period have its intensity."
    )


def curve_warnings(
    system: System,
    hazard: str,
    analysis: str,
    at_first_point: Sequence[tuple[Sequence[str], float]],
    problems: Problems,
) -> Iterator[Problem]:
    """`at_first_point` has groups of components, each with its chance of an outage there."""
    yield from unused_key_warnings(system, hazard, analysis, problems)
    weakest, chance = max(at_first_point, key=lambda group: group[1], default=((), 0.0))
    if chance > _WORTH_A_WARNING:
        yield problems.problem(
            ("hazards", hazard, str(frequency_key(system.hazards[hazard]))),
            f"at its first point the chance of an outage of {listed(weakest)} is "
            f'{percent(chance)} already. "{analysis}" leaves out weaker events, which understates '
            "the risk. Add a shorter return period.",
        )


def unused_key_warnings(
    system: System, hazard: str, analysis: str, problems: Problems
) -> Iterator[Problem]:
    row = system.hazards[hazard]
    if unused := [key for key in ("probability", "drift", "aftershocks") if getattr(row, key)]:
        yield problems.problem(
            ("hazards", hazard, unused[0]),
            f'"{analysis}" follows its "{frequency_key(row)}" as it is today, and leaves out '
            f"{listed(unused)}.",
        )
