"""A component as the damage engine takes it: its type's curves, changed by its own columns."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.errors import InputError
from withstand.core.units import Duration, Rate
from withstand.engines.damage import hazus
from withstand.engines.damage.assets import INTACT, Asset, Condition, Response
from withstand.engines.damage.fragility import Lognormal
from withstand.engines.damage.restoration import Restoration, Work, exponential, stepwise
from withstand.engines.damage.siting import OPEN_GROUND
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.system.bridges import BRIDGE_COLUMNS, bridge_factors
from withstand.system.catalogue import Catalogue
from withstand.system.model import System
from withstand.system.sitings import siting_of

_ALIKE_BY = itemgetter(
    "type", "sector", "age", "ageing", "restoration", "restoration_if_low", *BRIDGE_COLUMNS
)


def asset_of(
    system: System,
    catalogue: Catalogue,
    name: str,
    hazards: Iterable[str],
) -> Asset:
    """With its height, its flood wall and its length. Raises `InputError`."""
    asset = unsited_asset(system, catalogue, name, hazards)
    sitings = {
        hazard: siting
        for hazard in asset.responses
        if system.exposure(name, hazard)
        and (siting := siting_of(system, catalogue, [name], hazard)) is not OPEN_GROUND
    }
    return replace(asset, sitings=sitings)


def unsited_asset(
    system: System,
    catalogue: Catalogue,
    name: str,
    hazards: Iterable[str],
    measures: Sequence[str] = (),
    shape: float | None = None,
) -> Asset:
    """With `measures`, a Hazus class may use any of them. Raises `InputError`.

    `shape` is Sa(1.0) / Sa(0.3) at the component, if that is known.
    """
    component = system.components[name]
    if not component.type:
        raise InputError("name at least one type.")
    exposures = {hazard: system.exposure(name, hazard) for hazard in hazards}
    stated = stated_restorations(system, name, catalogue.unit)
    responses = {hazard: immune(system) for hazard in exposures}
    curves = {}
    fragile = []
    for hazard in (hazard for hazard, factor in exposures.items() if factor):
        if types := catalogue.fragile(component.type, hazard, measures):
            responses[hazard] = catalogue.responses(types, hazard, measures, stated)
            fragile += [(hazard, kind) for kind in types]
        if curve := catalogue.damage_curves.of_types(component.type, hazard):
            curves[hazard] = curve
            responses[hazard] = _costed_by_curve(responses[hazard], catalogue, system.paths[name])
            if not types:
                catalogue.caution(system.paths[name], cost_alone(component.type[0], hazard))
    strengths = {}
    for hazard, kind in fragile:
        if not (known := catalogue.hazus_class(kind, hazard)):
            continue
        if caution := class_caution(kind, known, catalogue.states):
            catalogue.caution(system.paths[name], caution)
        if known.bridge:
            strengths[hazard] = _bridge_strengths(system, catalogue, name, known, shape)
    if (component.spans or component.skew) and not hazus.classes().keys() & component.type:
        raise InputError('"spans" and "skew" are for Hazus bridges. Remove them.')
    ageing = 1 - (1 - (component.ageing or 0)) ** Duration(1, catalogue.unit).to("year")
    age = component.age.to(catalogue.unit) if component.age else 0.0
    asset = retrofitted(Asset(responses, strengths, age, ageing, {}, curves), component.retrofit)
    return retrofitted(asset, {h: 1 / f for h, f in exposures.items() if f not in (0, 1)})


def cost_alone(name: str, hazard: str) -> str:
    return (
        f'"{name}" has a damage curve and no fragility for "{hazard}", so it has a cost, and '
        "never goes out of service."
    )


def _costed_by_curve(
    responses: Mapping[Condition, Response], catalogue: Catalogue, path: KeyPath
) -> dict[Condition, Response]:
    """Without the costs of repairs, which the damage curve holds already."""
    if not any(repair.cost for response in responses.values() for repair in response.restorations):
        return dict(responses)
    message = 'where a type has a damage curve, that takes the place of its repairs\' "cost".'
    catalogue.caution(path, message)
    return {
        condition: Response(parts, [replace(repair, cost=0.0) for repair in repairs])
        for condition, (parts, repairs) in responses.items()
    }


def class_caution(name: str, known: hazus.HazusClass, states: Sequence[str]) -> str | None:
    """What is assumed of every asset of a Hazus class."""
    if name == hazus.BRIDGE_ON_FAILING_GROUND:
        return (
            f'"{name}" names no class of bridge, so its spans and skew do not count: Hazus\'s '
            "factors f1 and f2 are left at 1, which may understate the damage. Give its class as "
            'its type, such as "HWB15", which takes them wherever the measure is PGD.'
        )
    if known.ends_at_extensive:
        return (
            f'Hazus gives "{name}" one state for extensive and complete damage. It counts as '
            f'"{states[2]}", so that restoration must cover both.'
        )
    return None


def _bridge_strengths(
    system: System, catalogue: Catalogue, name: str, known: hazus.HazusClass, shape: float | None
) -> Floats:
    component = system.components[name]
    if len(component.type) > 1:
        raise InputError("a Hazus bridge is one type alone. Remove the others.")
    columns = {key: np.array([getattr(component, key)], float) for key in BRIDGE_COLUMNS}
    shapes = None if shape is None else np.array([shape])
    bridge = bridge_factors(component.type[0], known, columns, shapes, len(catalogue.states))
    for need, lacking in bridge.lacks.items():
        if lacking.any():
            raise InputError(need)
    for caution in bridge.cautions:
        catalogue.caution(system.paths[name], caution)
    return bridge.factors[0]


def stated_restorations(system: System, name: str, unit: str) -> list[Restoration] | None:
    """By damage state, if it has two states and a `restoration` rate, which takes precedence."""
    rates: Sequence[Rate] = system.inherited(name, "restoration") or ()
    _, *levels = (system.inherited(name, "functionality") or {"up": 1.0, "down": 0.0}).values()
    if len(rates) != 1 or len(levels) != 1 or not rates[0].events:
        return None
    if system.inherited(name, "restoration_if_low"):
        return None
    work = Work(exponential(1 / rates[0].per(unit)), residual=levels[0])
    return [Restoration(work)] * len(system.damage_states)


def exposed_chances(
    system: System, hazard: str, chances: Mapping[str, float], problems: Problems
) -> dict[str, float]:
    """Chances of failure that are given directly, without the components that are spared."""
    exposed = {name: chance for name, chance in chances.items() if system.exposure(name, hazard)}
    for name in exposed:
        retrofit = (system.components[name].retrofit or {}).get(hazard, 1)
        if retrofit != 1 or system.exposure(name, hazard) != 1:
            problems.warn(
                system.paths[name],
                f'the chance that "{hazard}" brings "{name}" down is given directly, so its '
                '"retrofit" and "exposure" do not change it, unless that is 0. Change the chance.',
            )
    return exposed


def immune(system: System) -> dict[Condition, Response]:
    count = len(system.damage_states)
    nothing = Restoration(Work(stepwise([0], [1]), residual=1))
    return {INTACT: Response([[Lognormal(math.inf, 0)] * count], [nothing] * count)}


def likeness(system: System, name: str, hazard: str) -> Hashable:
    """Components with the same are the same asset to a hazard, apart from their siting."""
    component = system.components[name]
    retrofit = tuple(sorted((component.retrofit or {}).items()))
    levels = tuple((system.inherited(name, "functionality") or {}).values())
    rates = [system.inherited(name, key) for key in ("restoration", "restoration_if_low")]
    bridge = [getattr(component, key) for key in BRIDGE_COLUMNS]
    shape = *bridge, levels, *rates
    return (
        component.type,
        retrofit,
        component.age,
        component.ageing,
        shape,
        system.exposure(name, hazard),
    )


def likenesses(system: System, names: Iterable[str], hazard: str) -> Iterator[Hashable]:
    """Of many components, worked out once for all that have the same cells."""
    known: dict[Hashable, Hashable] = {}
    components = system.components
    for name in names:
        row = components[name]
        if row.retrofit or row.exposure or row.functionality:
            yield likeness(system, name, hazard)
            continue
        cells = _ALIKE_BY(row.__dict__)
        if cells not in known:
            known[cells] = likeness(system, name, hazard)
        yield known[cells]


def retrofitted(asset: Asset, factors: Mapping[str, float] | None) -> Asset:
    changed = {
        hazard: asset.strengths.get(hazard, np.ones(1)) * factor
        for hazard, factor in (factors or {}).items()
    }
    curves = {
        hazard: curve.scaled((factors or {}).get(hazard, 1.0))
        for hazard, curve in asset.damage_curves.items()
    }
    return replace(asset, strengths={**asset.strengths, **changed}, damage_curves=curves)
