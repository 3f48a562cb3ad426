"""What a study says that the continuous chain lacks a fact for, or cannot follow exactly."""

from collections import Counter
from collections.abc import Mapping, Sequence

from withstand.analyses.resilience import names
from withstand.analyses.resilience.continuous.damage import UNCORRELATED, Impact
from withstand.analyses.resilience.model import Component, CoupledSectors, Scenario
from withstand.core.errors import listed
from withstand.study.places import Problems
from withstand.study.schema.fields import EVERY_OTHER
from withstand.system.model import System

_LIKELY = 0.01


def check_facts(
    system: System,
    coupled: CoupledSectors,
    scenarios: Mapping[str, Scenario],
    impacts: Sequence[Impact],
    problems: Problems,
) -> None:
    """That whatever can fail can be repaired, and the reverse."""
    forced = [done for scenario in scenarios.values() for done in scenario.interventions]
    for name, component in coupled.all_components.items():
        path = system.paths[name]
        own = [done for done in forced if done.node == names.subject(name) and done.slices]
        is_released = any(
            done.state != next(iter(component.levels)) and done.slices[-1] < coupled.clock.steps
            for done in own
            if done.slices
        )
        is_unrepaired = component.damage_states and not component.damage_states[0].restoration
        if (component.cascades and component.damage_states) or (
            is_released and is_unrepaired and not component.recoveries[0].chance
        ):
            cause = '"fails_after"' if component.cascades else "an intervention"
            problems.missing(
                path,
                f'{cause} brings "{name}" down, and nothing says how long it then takes to '
                'recover. Give it a mean time as "restoration".',
            )
        row = system.components[name]
        has_cause = system.inherited(name, "failure") or row.type or row.vulnerability
        is_named = own or component.cascades or any(name in impact.damage for impact in impacts)
        is_stated = any(i.event.failures is not None or i.event.damage is not None for i in impacts)
        if row.restoration and not (has_cause or is_named or is_stated):
            problems.missing(
                path,
                f'"{name}" has a "restoration", but no "failure" and no "type" with a fragility. '
                'Give one, such as "failure: 10 h" or "failure: never".',
            )
    for name in scenarios:
        for number, seen in enumerate(system.scenarios[name].observations):
            owner = coupled.all_components.get(seen.subject)
            indicator = owner and owner.indicators.get(seen.indicator or "")
            if indicator and not indicator.once:
                problems.warn(
                    ("scenarios", name, "observations", number),
                    "this indicator is drawn anew in each short step, so one sight of it tells "
                    'almost nothing. Give it "draw: once".',
                )


def warn_of_approximations(
    system: System,
    components: Mapping[str, Component],
    impacts: Mapping[str, Sequence[Impact]],
    problems: Problems,
) -> None:
    for events in impacts.values():
        _check_crews(system, events, problems)
        _check_second_hits(components, events, problems)
        for impact in events:
            event = impact.event
            if len(impact.damage) > 1 and (event.event_scatter or event.correlation_range):
                problems.warn(
                    (*impact.path, "event_scatter" if event.event_scatter else "correlation_range"),
                    UNCORRELATED,
                )
            graded = [
                name
                for name, damage in impact.damage.items()
                if not components[name].damage_states and damage.chances[1:-1].any()
            ]
            if graded:
                problems.warn(
                    system.paths[graded[0]],
                    f'the rate "restoration" of {listed(graded)} takes precedence over '
                    '"restorations", so even the slightest damage counts as a failure. Remove that '
                    "rate to tell the damage states apart.",
                )


def _check_crews(system: System, impacts: Sequence[Impact], problems: Problems) -> None:
    if system.restorations and all(row.basis == "elapsed" for row in system.restorations):
        return  # such times include the wait, and take no crew
    crews = system.study.crews or {}
    harmed = {name for impact in impacts for name in (*impact.damage, *impact.strengths)}
    rows = (system.components[name] for name in sorted(harmed))
    jobs = Counter(row.crew or row.sector or "" for row in rows)
    if any(count > crews.get(pool, crews.get(EVERY_OTHER, count)) for pool, count in jobs.items()):
        problems.warn(
            ("crews",),
            '"resilience" lets all repairs run at once, so it understates the loss where '
            'components wait for "crews". "recovery" follows the crews.',
        )


def _is_graded(component: Component) -> bool:
    """With one exponential repair, every rule for a second hit gives the same mean loss."""
    return sum(state.phases for state in component.damage_states) > 1


def _check_second_hits(
    components: Mapping[str, Component], impacts: Sequence[Impact], problems: Problems
) -> None:
    damaged: set[str] = set()
    for impact in sorted(impacts, key=lambda impact: impact.start):
        likely = [name for name, damage in impact.damage.items() if 1 - damage.chances[0] > _LIKELY]
        if weakened := [
            n for n in impact.damage if n in damaged and impact.damage[n].has_conditions
        ]:
            problems.warn(
                impact.path,
                f'"resilience" takes the fragility of {listed(weakened)} as intact, and does not '
                'read the rows "after" earlier damage. "recovery" and "multihazard" do.',
            )
        elif again := [n for n in likely if n in damaged and _is_graded(components[n])]:
            problems.warn(
                impact.path,
                f"if it strikes {listed(again)} while earlier damage is unrepaired, "
                '"resilience" repairs only the worse damage. It then loses less than "recovery" '
                'and "multihazard" do.',
            )
        damaged.update(likely)
