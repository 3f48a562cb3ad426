"""The damage and recovery of many assets under one event. Those not assessed say why."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from withstand.analyses.multihazard.mean_losses import early_dense_times, losses_by_state
from withstand.analyses.multihazard.model import Model
from withstand.core.arrays import Floats
from withstand.core.errors import InputError
from withstand.core.intensities import plain_measure
from withstand.engines.damage.assets import INTACT, Response
from withstand.engines.damage.fragility import damage_probabilities
from withstand.engines.damage.siting import Siting
from withstand.formats.yaml import KeyPath
from withstand.results.curves import Curve
from withstand.study.maps import with_defaults
from withstand.study.places import Problems
from withstand.study.schema.damage import Portfolio
from withstand.system.assets import class_caution, immune
from withstand.system.bridges import BRIDGE_COLUMNS, bridge_factors, spectral_shape
from withstand.system.intensity_fields import MapField
from withstand.system.mapped_events import measures_of, reading_of
from withstand.system.model import System

_NO_VALUE = "it has a damage curve and no value. Give one."
_DECIMALS = 9  # more would double the size of large files, and the time to write them


class AssetsOfType(NamedTuple):
    """Those of one type that are assessed."""

    ids: Sequence[str]
    response: Response
    strengths: Floats
    """A row for each asset, of the factors on the medians."""


class Assessed(NamedTuple):
    assets: pd.DataFrame
    """From the largest weighted loss. Those with a `problem` come last, with no numbers."""
    curve: Curve
    types: Mapping[str, AssetsOfType]


def assess(system: System, model: Model, name: str, problems: Problems) -> Assessed | None:
    portfolio = system.study.portfolios[name]
    path = ("portfolios", name)
    table = _table(portfolio)
    if portfolio.map and not _can_follow(system, portfolio, (*path, "map"), problems):
        return None
    states = ["none", *model.catalogue.states]
    columns = ["intensity", *(f"P_{state}" for state in states), "drop", "loss", "cost"]
    results = np.full((len(table), len(columns)), np.nan)
    reasons = np.full(len(table), "", object)
    times = early_dense_times(model.horizon)
    lost = np.zeros(len(times))
    measures = list(portfolio.inventory.accelerations) if portfolio.inventory else []
    types = {}
    for kind, rows in table.groupby("type").indices.items():
        try:
            response = _response(system, model, str(kind), portfolio.hazard, measures)
            curve = model.catalogue.damage_curves.of_type(str(kind), portfolio.hazard)
            intensity, strength, reasons[rows] = _felt(
                system, model, name, str(kind), table.iloc[rows], problems
            )
        except (InputError, ValueError) as error:
            reasons[rows] = str(error)
            continue
        values = table["value"].to_numpy()[rows]
        if curve:
            is_unpriced = np.isnan(values) & (reasons[rows] == "")
            reasons[rows] = np.where(is_unpriced, _NO_VALUE, reasons[rows])
        heights = table["height_above_ground"].fillna(0).to_numpy()[rows]
        depths = Siting(height=heights * system.is_flood(portfolio.hazard)).depth(intensity)
        intensity = depths.clip(0)
        sound = reasons[rows] == ""
        if sound.any() and model.catalogue.fragile([str(kind)], portfolio.hazard, measures):
            ids = table["id"].iloc[rows][sound].tolist()
            types[str(kind)] = AssetsOfType(ids, response, strength[sound])
        chances = damage_probabilities(response.parts, intensity[sound], strength[sound])
        curves, by_state = losses_by_state(response.restorations, times)
        totals = chances[:, 1:] @ by_state
        if curve:
            totals[:, -1] = (values * curve.share(depths))[sound]
        results[np.asarray(rows)[sound]] = np.column_stack([intensity[sound], chances, totals])
        lost += table["weight"].to_numpy()[rows][sound] @ chances[:, 1:] @ curves
    found = pd.DataFrame(results.round(_DECIMALS), columns=columns)
    assets = pd.concat([table[["id", "type", "weight", "longitude", "latitude"]], found], axis=1)
    assets["weighted_loss"] = assets["weight"] * assets["loss"]
    assets["problem"] = reasons
    weight = assets["weight"][reasons == ""].sum()
    for reason, ids in assets[reasons != ""].groupby("problem")["id"]:
        message = (
            f'{len(ids):,} of {len(assets):,} assets, such as "{ids.iloc[0]}", are not assessed: '
            f"{reason!s}"
        )
        (problems.warn if weight else problems.add)(path, message)
    if not weight:
        problems.add(path, "no asset with a weight above 0 can be assessed.")
        return None
    by = "weighted_loss" if lost.any() else "cost"
    ranked = assets.sort_values(by, ascending=False, kind="stable", ignore_index=True)
    levels = np.clip(1 - lost / weight, 0, 1)
    return Assessed(ranked, Curve(portfolio.hazard, name, "portfolio", times, levels), types)


def _can_follow(system: System, portfolio: Portfolio, path: KeyPath, problems: Problems) -> bool:
    assert portfolio.map is not None
    keys = with_defaults(portfolio.map, system.hazards[portfolio.hazard].map_defaults)
    if measures_of(keys):
        problems.add(path, 'a portfolio takes only its medians. Name it under "shakemap".')
    elif keys.recedes_after or any(
        of_time.time is not None for of_time in reading_of(keys).samples
    ):
        message = 'a portfolio does not wait for the water. Give one map, or use "components".'
        problems.add(path, message)
    else:
        return True
    return False


def _response(
    system: System, model: Model, kind: str, hazard: str, measures: Sequence[str]
) -> Response:
    if not model.catalogue.fragile([kind], hazard, measures):
        return immune(system)[INTACT]
    if model.catalogue.exponent([kind], hazard):
        raise ValueError(f'"{kind}" fails by a rate per km. Put its assets under "components".')
    return model.catalogue.responses([kind], hazard, measures)[INTACT]


def _table(portfolio: Portfolio) -> pd.DataFrame:
    inventory = portfolio.inventory
    meant = portfolio.types or {}
    assert inventory is not None
    columns = {"weight": 1.0} | dict.fromkeys(
        ["intensity", "longitude", "latitude", "value", "height_above_ground", *BRIDGE_COLUMNS],
        np.nan,
    )
    given = {key: np.array(values, float) for key, values in inventory.numbers.items()}
    for measure, values in inventory.accelerations.items():
        given[_mapped(measure)] = np.array(values, float)
    types = [meant.get(kind, kind) for kind in inventory.type]
    return pd.DataFrame({"id": inventory.id, "type": types, **columns, **given})


def _mapped(measure: str) -> str:
    """The column for one of a ShakeMap's measures."""
    return f"ShakeMap {plain_measure(measure)}"


def _felt(
    system: System, model: Model, name: str, kind: str, own: pd.DataFrame, problems: Problems
) -> tuple[Floats, Floats, Any]:
    """The intensity at assets of one type, the factors on their medians, and what each lacks."""
    portfolio = system.study.portfolios[name]
    hazard = portfolio.hazard
    known = model.catalogue.hazus_class(kind, portfolio.hazard)
    intensity = own["intensity"].to_numpy()
    lack = "it has no intensity. Give one."
    if portfolio.inventory and portfolio.inventory.accelerations:
        measure, scale = model.catalogue.in_shakemap(
            kind, hazard, list(portfolio.inventory.accelerations)
        )
        intensity = scale * own[_mapped(measure)].to_numpy()
        lack = "it is not on the ShakeMap. Check its coordinates."
    if portfolio.map:
        reading = reading_of(portfolio.map)
        powers = dict.fromkeys(own["id"].tolist(), model.catalogue.power_of_mean([kind], hazard))
        intensity = MapField(reading.sites, reading.samples, powers).at(list(powers), "").amounts
        lack = "it has no place, or the map has no intensity there."
    lacks = {lack: np.isnan(intensity)}
    lacks["it has no weight. Give one."] = own["weight"].isna().to_numpy()
    strength: Floats = np.ones((len(own), 1))
    states = model.catalogue.states
    if known and (caution := class_caution(kind, known, states)):
        problems.warn(("portfolios", name), caution)
    if known and known.bridge:
        columns = {key: own[key].to_numpy() for key in BRIDGE_COLUMNS}
        short_period = own.get(_mapped("Sa(0.3)"))
        shape = None if short_period is None else spectral_shape(intensity, short_period.to_numpy())
        bridges = bridge_factors(kind, known, columns, shape, len(states))
        strength = bridges.factors
        lacks |= bridges.lacks
        for caution in bridges.cautions:
            problems.warn(("portfolios", name), caution)
    return intensity, strength, np.select(list(lacks.values()), list(lacks), "")
