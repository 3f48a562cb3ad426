"""What a report says of the expected annual loss."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from withstand.analyses.annual_loss.losses import Losses
from withstand.analyses.annual_loss.model import NAME, OPTIONS, Model
from withstand.analyses.curve_ends import unused_key_warnings
from withstand.analyses.disasters.cautions import simulation_notes, simulation_warnings
from withstand.analyses.disasters.sampling import BATCH
from withstand.core.errors import Problem, listed
from withstand.results.phrases import figure, percent
from withstand.results.result import Measure, Result, Sheet
from withstand.study.places import Problems
from withstand.system.site_curves import frequency_key

ALL = "all hazards"
MONEY = -1
"""The column of the loss of service that is priced."""
_LARGE_ERROR = 0.2


def present(model: Model, losses: Losses, problems: Problems) -> Result:
    hazards = [*model.hazards, None] if len(model.hazards) > 1 else list(model.hazards)
    totals = pd.DataFrame([_totals(model, losses, hazard) for hazard in hazards])
    sheets = [_totals_sheet(model, totals)]
    if model.sectors:
        sheets.append(_sectors_sheet(model, losses, hazards))
    total = _totals(model, losses, None)
    return Result(
        heading="Annual loss",
        findings=list(_findings(model, losses, total)),
        sheets=sheets,
        assumptions=list(_assumptions(model, losses)),
        warnings=list(_warnings(model, losses, problems)),
        measures=list(_measures(model, losses, total)),
        details={key: value for key, value in total.items() if key != "hazard"},
    )


def _totals(model: Model, losses: Losses, hazard: str | None) -> dict[str, Any]:
    components = losses.of_components if hazard is None else losses.components[hazard]
    repairs = float(components.costs.sum())
    service, error = losses.of_service(MONEY, hazard) if model.has_prices else (0.0, 0.0)
    return {
        "hazard": hazard or ALL,
        "annual_cost": repairs + service,
        "annual_cost_standard_error": error,
        "repair_cost": repairs,
        "service_cost": service,
        "outages": float(components.outages.sum()),
        "outage_hours": float(components.hours.sum()),
    }


def _totals_sheet(model: Model, totals: pd.DataFrame) -> Sheet:
    hidden = (
        [] if model.has_prices else ["annual_cost_standard_error", "repair_cost", "service_cost"]
    )
    if not (model.has_prices or model.has_repair_costs):
        hidden.append("annual_cost")
    return Sheet(
        name="totals",
        title="The expected annual loss",
        rows=totals,
        shown=totals.drop(columns=hidden),
        caption="Each is a mean a year, over many years of which most have no event. The outages "
        "and their hours are added over the components, each taken by itself.",
    )


def _sectors_sheet(model: Model, losses: Losses, hazards: list[Any]) -> Sheet:
    rows = []
    for column, sector in enumerate(model.sectors):
        for hazard in hazards:
            eens, eens_error = losses.of_service(column, hazard)
            lole, lole_error = losses.of_service(column, hazard, row=1)
            rows.append(
                {"sector": sector, "hazard": hazard or ALL, "unit": model.unit_of(sector)}
                | {"eens": eens, "eens_standard_error": eens_error}
                | {"lole": lole, "lole_standard_error": lole_error}
            )
    return Sheet(
        name="sectors",
        title="The expected annual loss of service",
        rows=pd.DataFrame(rows),
        caption="EENS is the demand that goes unserved in a mean year, and LOLE the hours a year "
        "in which any does.",
    )


def _findings(model: Model, losses: Losses, total: dict[str, Any]) -> Iterator[str]:
    if model.has_prices:
        cost = figure(total["annual_cost"], total["annual_cost_standard_error"])
        yield (
            f"The expected annual cost is {cost}: {figure(total['repair_cost'])} for repairs, and "
            f"{figure(total['service_cost'])} for lost service."
        )
    elif model.has_repair_costs:
        yield f"The expected annual cost of repairs is {figure(total['repair_cost'])}."
    for column, sector in enumerate(model.sectors):
        eens, error = losses.of_service(column)
        if eens:
            hours = figure(*losses.of_service(column, row=1))
            yield (
                f"In a mean year, {figure(eens, error)} {model.unit_of(sector)} of “{sector}” go "
                f"unserved, and it falls short for {hours} hours."
            )
        else:
            yield f"“{sector}” loses nothing in any of the simulated events."
    if not model.sectors and total["outages"]:
        yield (
            f"In a mean year, the components have {figure(total['outages'])} outages in all, "
            f"which last for {figure(total['outage_hours'])} hours."
        )
    elif not model.sectors and not model.has_repair_costs:
        yield "No component is put out of service at any return period."


def _measures(model: Model, losses: Losses, total: dict[str, Any]) -> Iterator[Measure]:
    """The first is what upgrades are judged by, unless the study says."""
    costs = [
        Measure("annual_cost", "", "", total["annual_cost"], total["annual_cost_standard_error"]),
        Measure("repair_cost", "", "", total["repair_cost"]),
    ]
    has_costs = model.has_prices or model.has_repair_costs
    yield from costs if has_costs else ()
    for row, metric in enumerate(("eens", "lole")):
        for column, sector in enumerate(model.sectors):
            yield Measure(metric, "", sector, *losses.of_service(column, row=row))
    yield Measure("outage_hours", "", "", total["outage_hours"])
    yield from () if has_costs else costs


def _assumptions(model: Model, losses: Losses) -> Iterator[str]:
    yield (
        "The cost of repairs and each component's own outages are integrated over its hazard "
        "curve, with no sampling. A return period of T years stands for 1 / T events a year."
    )
    if model.network:
        yield from simulation_notes(model.network, losses.batches)
    for name, hazard in model.hazards.items():
        row = model.system.hazards[name]
        if frequency_key(row) != "curve":
            yield (
                f"An event of “{name}” has the same return period at all components. That leaves "
                "the mean cost of repairs right. Where real events are more local, it overstates "
                "how often distant components fail together, and the rarest losses."
            )
        if row.maps:
            rule = "intensity is straight in the logarithm of the return period"
            if not hazard.local.curves.is_linear:
                rule = f"logarithm of the {rule}. From a dry map, the intensity itself is"
            yield f"Between the maps of “{name}”, the {rule}."


def _warnings(model: Model, losses: Losses, problems: Problems) -> Iterator[Problem]:
    for name in model.hazards:
        yield from unused_key_warnings(model.system, name, NAME, problems)
    for name, (_, loss) in losses.service.items():
        assert model.network is not None
        yield from simulation_warnings(model.system, model.network, name, loss, NAME, problems)
    by_sector = {sector: losses.of_service(column) for column, sector in enumerate(model.sectors)}
    if rough := [name for name, (mean, error) in by_sector.items() if error > _LARGE_ERROR * mean]:
        yield problems.problem(
            (*OPTIONS, "samples"),
            f"the standard error of the annual loss is over {percent(_LARGE_ERROR)} of it for "
            f'{listed(rough)}. Raise "samples" above {losses.batches * BATCH}.',
        )
