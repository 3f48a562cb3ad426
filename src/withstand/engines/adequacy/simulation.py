"""Loss-of-load indices by chronological Monte Carlo simulation (Billinton and Li, 1994).

Years of failures and repairs are sampled, and the reserves are followed through them. A reserve
drains by what is drawn, and fills up while no demand is short and no reserve is in use. Each year
is one sample of every index.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from withstand.core import progress
from withstand.core.arrays import Floats
from withstand.engines.adequacy.calendar import Pieces
from withstand.engines.adequacy.histories import History, deficits, troubles
from withstand.engines.adequacy.indices import (
    Estimate,
    Moments,
    Tally,
    relative_error,
)
from withstand.engines.adequacy.model import AdequacyModel, Contingency, without
from withstand.engines.adequacy.one_node import as_one_node
from withstand.engines.adequacy.reserves import Reserves
from withstand.engines.adequacy.states import Outcome, StateSolver

_FIRST_OUTAGES = 200
_LARGEST_BLOCK = 1_000_000
_ENOUGH_YEARS = 10_000
_FEWEST_YEARS = 100
_MOST_YEARS = 100_000_000
FEWEST_BAD_YEARS = 30
_CELLS_AT_ONCE = 2_000_000


class Effort(NamedTuple):
    outages: int
    """Sampled."""
    pieces: int
    """Followed one by one."""
    solves: int


LEAST_EFFORT = Effort(outages=400_000, pieces=30_000, solves=2_000)
MOST_EFFORT = Effort(outages=10_000_000, pieces=2_000_000, solves=40_000)


class YearlyLosses(NamedTuple):
    """By year with any loss of load, and sector."""

    years: int
    """With those that had none."""
    unserved: Floats
    hours: Floats


@dataclass(frozen=True)
class Simulation:
    estimate: Estimate
    yearly: YearlyLosses
    quick_refills: float
    """The share of draws on a reserve that began sooner after the last than that had drained."""
    usually_short: Sequence[str] = ()
    """With hydraulics, the consumers that lack something at times with nothing out."""
    unsolved: float = 0.0
    """With hydraulics, the hours a year for which EPANET found no solution."""


def simulate(
    model: AdequacyModel, seed: int, precision: float, years: int | None, has_fixed_repairs: bool
) -> Simulation:
    """For so many years, or else until the relative standard error is `precision`."""
    simulator = _Simulator(model, has_fixed_repairs, attributes=True)
    for number, size in enumerate(_block_sizes(model, years)):
        simulator.run(size, (seed, number))
        result = simulator.result()
        done = result.yearly.years
        error = relative_error(result.estimate, simulator.tally.sectors)
        progress.report(
            "Simulated years", done, years or max(done, int(done * (error / precision) ** 2))
        )
        if years:
            continue
        bad_years = (result.yearly.hours > 0).sum(axis=0)
        is_precise = error <= precision and bad_years.min() >= FEWEST_BAD_YEARS
        has_enough = done >= _ENOUGH_YEARS or simulator.has_spent(LEAST_EFFORT)
        if (is_precise and has_enough and done >= _FEWEST_YEARS) or simulator.has_spent(
            MOST_EFFORT
        ):
            break
    progress.report("Simulated years", done, done)
    return result


def yearly_losses(
    model: AdequacyModel, seed: int, years: int | None, has_fixed_repairs: bool
) -> YearlyLosses | None:
    """Of so many years, or of as many as take little effort. None if that would be too few."""
    if node := as_one_node(model):
        affordable = LEAST_EFFORT.outages / max(_outages_a_year(model), 1)
        length = years or int(np.clip(round(affordable, -3), 10 * _FEWEST_YEARS, _ENOUGH_YEARS))
        blocks = []
        for number, size in enumerate(_block_sizes(model, length)):
            pieces, lacking = deficits(
                model, node, History(model, size, (seed, number), has_fixed_repairs)
            )
            rows = np.unique(_year_of(model, pieces), return_inverse=True)[1]
            hours = pieces.end - pieces.start
            blocks.append([np.bincount(rows, hours * lacking), np.bincount(rows, hours)])
        return YearlyLosses(length, *np.concatenate(blocks, axis=1)[..., None])
    if not years and _solves_of_fewest_years(model) > 2 * LEAST_EFFORT.solves:
        return None
    simulator = _Simulator(model, has_fixed_repairs, attributes=False)
    for number, size in enumerate(_block_sizes(model, years or _ENOUGH_YEARS)):
        simulator.run(size, (seed, number))
        if not years and simulator.has_spent(LEAST_EFFORT):
            break
    yearly = simulator.result().yearly
    return yearly if years or yearly.years >= _FEWEST_YEARS else None


def _outages_a_year(model: AdequacyModel) -> float:
    return model.stages.failures_an_hour * model.calendar.year


def _solves_of_fewest_years(model: AdequacyModel) -> float:
    """An outage that meets another is likely to give a contingency that was not met before."""
    overlapping = 1 - np.prod(1 - model.stages.unavailabilities)
    combinations = math.prod(1 + len(stages) for stages in model.stages.of_unit[:60])
    return min(2 * _FEWEST_YEARS * _outages_a_year(model) * overlapping, combinations)


def _block_sizes(model: AdequacyModel, years: int | None) -> Iterator[int]:
    """Each is as long as all before it, within what the memory allows."""
    work_a_year = max(_outages_a_year(model), len(model.calendar.hours) / 20)
    done = 0
    while done < (years or _MOST_YEARS):
        size = min(max(done, _FIRST_OUTAGES / work_a_year), _LARGEST_BLOCK / work_a_year)
        whole_years = min(math.ceil(size), (years or _MOST_YEARS) - done)
        yield whole_years
        done += whole_years


def _year_of(model: AdequacyModel, pieces: Pieces) -> np.ndarray:
    return ((pieces.start + pieces.end) / 2 // model.calendar.year).astype(np.intp)


class _Case(NamedTuple):
    contingency: Contingency
    condition: int
    spent: tuple[int, ...]


class _Simulator:
    def __init__(self, model: AdequacyModel, has_fixed_repairs: bool, attributes: bool) -> None:
        self._model = model
        self._has_fixed_repairs = has_fixed_repairs
        self._attributes = attributes
        self._node = as_one_node(model)
        self._solver = StateSolver(model, follows_reserves=bool(model.reserve_hours))
        self._reserves = Reserves(model, self._solver.names)
        self.tally = Tally(model)
        self._moments = Moments(self.tally.shape)
        self._avoidable = self.tally.nothing().avoidable
        self._yearly = [np.zeros((0, 2, len(model.sectors)))]
        self._pieces = 0

    def has_spent(self, effort: Effort) -> bool:
        outages = self._moments.count * _outages_a_year(self._model)
        spent = outages, self._pieces, self._solver.solves
        return any(amount >= limit for amount, limit in zip(spent, effort, strict=True))

    def result(self) -> Simulation:
        hours, unserved = (
            np.concatenate(self._yearly).transpose(1, 0, 2) * self._model.calendar.year
        )
        return Simulation(
            self._moments.estimate(self._avoidable),
            YearlyLosses(self._moments.count, unserved, hours),
            self._reserves.quick_refills / max(self._reserves.refills, 1),
        )

    def run(self, years: int, seeds: Sequence[int]) -> None:
        history = History(self._model, years, seeds, self._has_fixed_repairs)
        pieces, contingencies = troubles(self._model, self._node, self._solver, history)
        self._pieces += len(pieces.span)
        self._moments.count += years
        self._reserves.fill()
        cases, steps = self._followed(pieces, contingencies)
        if cases:
            self._count(cases, np.array(steps))

    def _followed(
        self, pieces: Pieces, contingencies: Sequence[Contingency]
    ) -> tuple[dict[_Case, Outcome], list[tuple[int, int, int, float]]]:
        """The cases that fall short; and the year, case before, case and hours of each such step.

        Cases count from 1, and 0 stands for all being served.
        """
        reserves = self._reserves
        short: dict[_Case, Outcome] = {}
        known: dict[tuple[int, int, tuple[int, ...]], tuple[int, list[tuple[int, float]]]] = {}
        steps = []
        last_end = 0.0
        previous = None
        columns = (column.tolist() for column in (*pieces, _year_of(self._model, pieces)))
        for span, start, end, condition, year in zip(*columns, strict=True):
            if start > last_end:
                reserves.rest(last_end, start)
                previous = 0
            last_end = end
            remaining = end - start
            while remaining > 0:
                key = span, condition, reserves.spent
                if key not in known:
                    case = _Case(contingencies[span], condition, reserves.spent)
                    outcome = self._solver.outcome(*case)
                    if outcome.is_short:
                        short[case] = outcome
                    known[key] = len(short) * outcome.is_short, list(outcome.drain_rates.items())
                number, rates = known[key]
                hours = reserves.drain(rates, remaining) if rates else remaining
                if number and hours:
                    steps.append((year, number if previous is None else previous, number, hours))
                previous = number if hours else previous
                remaining -= hours
        return (short if steps else {}), steps

    def _count(self, cases: dict[_Case, Outcome], steps: Floats) -> None:
        model = self._model
        tally = self.tally
        years, before, numbers = steps[:, :3].T.astype(np.intp)
        rows = np.unique(years, return_inverse=True)[1]
        shortfalls = np.array([0 * model.peak_demands, *(o.shortfalls for o in cases.values())])
        demands = model.demands(np.array([0, *(case.condition for case in cases)]))
        year = model.calendar.year
        shares = coo_array(
            (steps[:, 3] / year, (rows, numbers)), (rows[-1] + 1, len(demands))
        ).tocsr()
        means = tally.means(shortfalls, demands).reshape(len(demands), -1)
        moves, move_of = np.unique(before * len(demands) + numbers, return_inverse=True)
        frequencies = coo_array((np.full(len(rows), 1 / year), (rows, move_of))).tocsr()
        rises = tally.rises(*shortfalls[np.array(np.divmod(moves, len(demands)))]).reshape(
            len(moves), -1
        )
        chunk = max(_CELLS_AT_ONCE // math.prod(tally.shape), 1)
        for start in range(0, shares.shape[0], chunk):
            chosen = slice(start, start + chunk)
            samples = np.hstack([shares[chosen] @ means, frequencies[chosen] @ rises])
            samples = samples.reshape(-1, *tally.shape)
            self._moments.add(samples)
            self._yearly.append(samples[:, :2, tally.sectors].copy())
        if self._attributes:
            self._attribute(cases, shares.sum(axis=0)[1:], demands[1:])

    def _attribute(self, cases: dict[_Case, Outcome], years: Floats, demands: Floats) -> None:
        """What the repair of each unit would have restored at once."""
        for (case, outcome), weight, demand in zip(cases.items(), years, demands, strict=True):
            for position, stage in enumerate(case.contingency):
                repaired = self._solver.outcome(without(case.contingency, position), *case[1:])
                saved = self.tally.by_sector((outcome.shortfalls - repaired.shortfalls) * demand)
                self._avoidable[self._model.stages.unit[stage]] += weight * saved
