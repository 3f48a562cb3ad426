"""The choice of a method for each independent group of sectors, and what it finds."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from withstand.analyses.reliability.outages import OPTIONS
from withstand.core.errors import InputError, listed
from withstand.core.streams import stream
from withstand.engines.adequacy.convolution import convolve
from withstand.engines.adequacy.enumeration import Enumeration, enumerate_contingencies
from withstand.engines.adequacy.indices import Estimate
from withstand.engines.adequacy.model import AdequacyModel
from withstand.engines.adequacy.one_node import as_one_node
from withstand.engines.adequacy.sampling import sample_contingencies
from withstand.engines.adequacy.screening import Screening
from withstand.engines.adequacy.simulation import Simulation, simulate
from withstand.engines.adequacy.states import StateSolver
from withstand.study.places import Problems
from withstand.study.schema.analyses import Reliability


@dataclass(frozen=True)
class Solution:
    model: AdequacyModel
    method: Literal["convolution", "enumeration", "sampling", "simulation"]
    estimate: Estimate
    enumeration: Enumeration | None = None
    """Also the part that comes before sampling."""
    samples: int = 0
    simulation: Simulation | None = None


def solve(model: AdequacyModel, options: Reliability, seed: int, problems: Problems) -> Solution:
    def refusal(reason: str) -> InputError:
        message = f"it does not suit {listed(model.sectors)}, {reason}. Remove it."
        return InputError(problems.problem((*OPTIONS, "method"), message))

    method = options.method
    has_fixed_repairs = options.repair_times == "fixed"
    if model.network.water:
        from withstand.engines.adequacy.water_years import simulate_water

        years = simulate_water(model, seed, options.precision, options.years, has_fixed_repairs)
        return Solution(model, "simulation", years.estimate, simulation=years)
    if method == "simulation" and not model.stages.are_timed:
        raise refusal(f'since {listed(untimed(model))} has no "repair_time"')
    if method == "simulation" or (not method and model.reserve_hours and model.stages.are_timed):
        simulation = simulate(model, seed, options.precision, options.years, has_fixed_repairs)
        return Solution(model, "simulation", simulation.estimate, simulation=simulation)

    node = None if model.reserve_hours else as_one_node(model)
    if method in (None, "convolution") and node and (estimate := convolve(model, node)):
        return Solution(model, "convolution", estimate)
    if method == "convolution":
        raise refusal(
            "which is not one node with independent sources, or has capacities with too many digits"
        )

    screening = Screening(model, StateSolver(model), options.most_contingencies)
    highest_order = 0 if method == "sampling" else len(model.units)
    enumeration = enumerate_contingencies(model, screening, highest_order)
    solution = Solution(model, "enumeration", enumeration.estimate, enumeration)
    if enumeration.is_enough or method == "enumeration":
        return solution
    sampling = sample_contingencies(
        model,
        screening,
        enumeration.estimate,
        enumeration.order,
        options.precision,
        options.most_samples,
        stream([seed], "contingencies"),
    )
    return replace(
        solution, method="sampling", estimate=sampling.estimate, samples=sampling.samples
    )


def untimed(model: AdequacyModel) -> list[str]:
    """The units with an outage of unknown duration."""
    is_untimed = np.isnan(model.stages.by_unit(model.stages.exit_rates))
    return [name for name, lacks in zip(model.units, is_untimed, strict=True) if lacks]


def short_when_intact(model: AdequacyModel) -> list[str]:
    """The consumers that go short at the highest demand, or the least margin, with no failure."""
    if model.network.water:  # its simulation leaves that out, and says so
        return []
    if node := as_one_node(model):
        if node.margins.min() >= -node.tolerance:
            return []
        condition = node.margins.argmin()
    else:
        condition = model.demands(np.arange(len(model.calendar.factors))).sum(axis=1).argmax()
    shortfalls = StateSolver(model).outcome((), int(condition)).shortfalls
    return [name for name, share in zip(model.consumers, shortfalls, strict=True) if share]
