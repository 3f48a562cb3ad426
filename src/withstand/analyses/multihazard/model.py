"""All that the multihazard analysis takes from a study."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from withstand.analyses.multihazard.cases import SEQUENCE_KEYS, Case, read_cases
from withstand.analyses.multihazard.single_events import (
    SingleEvent,
    is_by_place,
    read_single_events,
)
from withstand.core.errors import InputError, listed
from withstand.engines.damage.assets import Asset
from withstand.engines.damage.occurrence import HazardCurve
from withstand.study.places import Problems
from withstand.study.schema.analyses import Multihazard
from withstand.study.schema.damage import Strategy
from withstand.study.schema.scenarios import Event, Scenario
from withstand.system.assets import asset_of
from withstand.system.catalogue import Catalogue
from withstand.system.event_keys import (
    DAMAGE,
    FOR_RATES,
    check_followed,
    events_of,
    warn_of_direct_rates,
)
from withstand.system.events import EventReader
from withstand.system.hazard_curves import read_curves
from withstand.system.model import System

_OPTIONS = "analyses", "multihazard"
_MOST_EVENTS_IN_A_LIFE = 500
_MOST_WITH_CASES = 200


@dataclass(frozen=True)
class Model:
    options: Multihazard
    unit: str
    horizon: float
    catalogue: Catalogue
    names: Sequence[str]
    """Of the components that it covers."""
    assets: Mapping[str, Asset]
    """The same, if there are cases or a service life."""
    strategies: Mapping[str, Strategy]
    cases: Sequence[Case]
    single_events: Sequence[SingleEvent]
    curves: Mapping[str, HazardCurve]


def read_model(system: System, problems: Problems) -> Model | None:
    options = system.analyses.multihazard or Multihazard()
    if system.time is None or not system.time.horizon.amount:
        problems.missing(
            ("time",), 'this analysis needs "time". Add "time: {unit: day, horizon: 2 years}".'
        )
        return None
    unit = system.time.unit
    catalogue = Catalogue(system, unit, problems)
    curves = read_curves(system, unit, catalogue, problems)
    scenarios = system.scenarios
    names = options.components or [name for name, row in system.components.items() if row.type]
    with_cases = _with_cases(system, options, len(names), problems)
    cases = read_cases(system, with_cases, unit, catalogue, problems)
    _check_options(system, options, names, problems)
    warn_of_direct_rates(system, "multihazard", problems)
    if options.life:
        _check_life(options.life.to(unit), curves.values(), problems)
        if mapped := [name for name, row in system.hazards.items() if row.maps or row.site_curves]:
            message = f'a service life leaves out {listed(mapped)}, for want of a "curve".'
            problems.warn((*_OPTIONS, "life"), f'{message} "annual_loss" reads maps.')
    _check_retrofits(system, problems)
    _check_portfolios(system, problems)
    if problems.errors:
        return None
    hazards = dict.fromkeys(
        [*(step.hazard for case in cases for step in case.steps), *(curves if options.life else ())]
    )
    assets = _assets(system, catalogue, names, hazards, problems) if hazards else {}
    if problems.errors:
        return None
    if costed := [name for name, asset in assets.items() if asset.damage_curves]:
        problems.warn(
            system.paths[costed[0]],
            f"the damage curves of {listed(costed)} count in the table of components alone, and "
            "not in the costs of cases or of a service life.",
        )
    reader = EventReader(system, dict.fromkeys(names, 0), catalogue, problems)
    single_events = list(read_single_events(scenarios, with_cases, reader, unit, problems))
    strategies = system.study.strategies or {"full repair": Strategy()}
    model = Model(
        options=options,
        unit=unit,
        horizon=system.time.horizon.to(unit),
        catalogue=catalogue,
        names=names,
        assets=assets,
        strategies=strategies,
        cases=cases,
        single_events=single_events,
        curves=curves,
    )
    return None if problems.errors else model


def _with_cases(
    system: System, options: Multihazard, count: int, problems: Problems
) -> dict[str, Scenario]:
    """The scenarios in which each component gets a case of its own."""
    is_detailed = count <= _MOST_WITH_CASES if options.cases is None else options.cases
    chosen = {}
    for name, scenario in system.scenarios.items():
        is_single = len(scenario.events) == 1
        keys = (*DAMAGE, *FOR_RATES) if is_single else (*DAMAGE, *SEQUENCE_KEYS, *FOR_RATES)
        check_followed(name, scenario, "multihazard", keys, problems)
        if not is_single and not _check_sequence(system, name, problems):
            continue
        is_uniform = is_single and not is_by_place(scenario.events[0], system.hazards)
        if not is_single or (is_detailed and is_uniform):
            chosen[name] = scenario
    return chosen


def _check_sequence(system: System, name: str, problems: Problems) -> bool:
    """Whether each event of a scenario is the same at all components, as the cases need."""
    scenario = system.scenarios[name]
    for path, event in events_of(name, scenario):
        for key, words in _keys_by_place(system, event):
            problems.add(
                (*path, key),
                f'"multihazard" follows {words} only in a scenario with that one event, and '
                f'"{name}" has {len(scenario.events)} events. Use "recovery", or give each event '
                "a scenario of its own.",
            )
            return False
    return True


def _keys_by_place(system: System, event: Event) -> Iterator[tuple[str, str]]:
    """Those by which an event differs between components, each with the words for it."""
    for key in DAMAGE:
        if key not in SEQUENCE_KEYS and getattr(event, key) != Event.model_fields[key].default:
            # The loader has put "accelerations" in place of the "shakemap" that was written.
            written = "shakemap" if key == "accelerations" else key
            yield written, "a map" if key == "map" else f'"{written}"'
    hazard = system.hazards.get(event.hazard)
    if event.return_period and hazard and not hazard.curve and (hazard.maps or hazard.site_curves):
        yield "return_period", f'the {"maps" if hazard.maps else "site curves"} of "{event.hazard}"'


def _assets(
    system: System,
    catalogue: Catalogue,
    names: Sequence[str],
    hazards: Iterable[str],
    problems: Problems,
) -> dict[str, Asset]:
    assets = {}
    for name in names:
        try:
            assets[name] = asset_of(system, catalogue, name, hazards)
        except InputError as error:
            problems.add((*system.paths[name], "type"), str(error))
    return assets


def _check_options(
    system: System, options: Multihazard, names: Sequence[str], problems: Problems
) -> None:
    has_events = bool(system.scenarios or options.life)
    if bool(names) != has_events or not (names or system.study.portfolios):
        if names:
            need = 'something to happen. Add "scenarios", or a "life" here'
        elif has_events:
            need = 'components that hazards can damage. Give some a "type" that has "fragilities"'
        else:
            need = '"scenarios", and "components" with a "type". Or give it "portfolios"'
        problems.missing(_OPTIONS, f"it needs {need}.")
    if not 100 <= options.samples <= 10**6 or not 0.5 <= options.complete < 1:
        problems.add(
            _OPTIONS, 'give 100 to 1,000,000 "samples", and a "complete" from 50% to under 100%.'
        )


def _check_life(life: float, curves: Iterable[HazardCurve], problems: Problems) -> None:
    events = sum(
        curve.expected(life) * (1 + (curve.aftershocks.number if curve.aftershocks else 0))
        for curve in curves
    )
    if not 0 < events <= _MOST_EVENTS_IN_A_LIFE:
        message = (
            f'it needs hazards with a "curve", and at most {_MOST_EVENTS_IN_A_LIFE} events in '
            f"a life, not {events:.3g}."
        )
        problems.missing((*_OPTIONS, "life"), message)


def _check_retrofits(system: System, problems: Problems) -> None:
    retrofits = {system.paths[name]: row.retrofit for name, row in system.components.items()}
    for name, strategy in system.study.strategies.items():
        retrofits["strategies", name] = strategy.retrofit
    for owner, factors in retrofits.items():
        for hazard, factor in (factors or {}).items():
            path = *owner, "retrofit", hazard
            if problems.exists(path, "hazard", hazard, system.hazards) and not factor:
                problems.add(path, "give a factor above 0.")


def _check_portfolios(system: System, problems: Problems) -> None:
    for name, portfolio in system.study.portfolios.items():
        path = "portfolios", name
        problems.exists((*path, "hazard"), "hazard", portfolio.hazard, system.hazards)
        if system.study.strategies:
            message = '"strategies" are for "assets". A portfolio is assessed as it stands.'
            problems.warn(path, message)
        if portfolio.inventory is None:
            problems.missing(path, 'it needs "assets". Name their file.')
