"""The best set of upgrades within a budget, and whether it stays the best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from withstand.analyses.decisions.blind_spots import cautions, no_credit, unseen_gain
from withstand.analyses.decisions.checks import menu_of
from withstand.analyses.decisions.discounting import Discounting, read_discounting
from withstand.analyses.decisions.inputs import varied
from withstand.analyses.decisions.objective import Objective, heading, read_objective
from withstand.analyses.decisions.trials import Trials, Variation
from withstand.analyses.decisions.uncertainty import shared_assumptions
from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem
from withstand.engines.optimization import sobol
from withstand.engines.optimization.selection import NOTHING, Choice, Menu, frontier, select
from withstand.results.figures import Figure, Frontier, Lines, Series
from withstand.results.phrases import figure, joined, percent
from withstand.results.result import Result, Sheet

_CONTENDERS = 8
_ROUNDING = 1e-9
_WORTH_SAYING = 1.1
_DISCOUNTED = (
    "An upgrade is paid for today, with any upkeep, and avoids the same loss at the end of each "
    "year of its life."
)


def run(trials: Trials, warnings: Sequence[Problem] = ()) -> Result:
    """`warnings` are those that only an upgrade brings about."""
    if not trials.study.upgrades:
        raise InputError('the study has no "upgrades". The example colombo-flood shows some.')
    objective = read_objective(trials)
    menu = menu_of(trials.study)
    discounting = read_discounting(trials.study, objective.metric)

    losses: dict[Choice, float] = {}

    def judge(choices: Sequence[Choice]) -> list[float]:
        runs = [Variation((), tuple(sorted(choice))) for choice in choices]
        if not runs:
            return []
        outcomes = trials.run(runs, "Upgrades", scenarios=objective.scenarios)
        losses.update(zip(choices, objective.losses(trials, outcomes).tolist(), strict=True))
        return list(objective.sign * objective.of(outcomes))

    values, is_exhaustive = select(menu, judge, trials.study.decision.most_sets)
    found = _Comparison(trials, objective, menu, values, frontier(menu, values), discounting)
    method = (
        f"All {len(values):,} sets that are allowed were tried."
        if is_exhaustive
        else f"This is a search: it tried {len(values):,} of the sets that are allowed, and may "
        "have missed the best. Raise “most_sets” to try more."
    )
    best = found.best
    unseen = [*unseen_gain(objective, best, losses), *no_credit(trials, objective)]
    place = trials.study._places.describe(("decision",))
    details = {"analysis": trials.name, "metric": objective.metric, "exhaustive": is_exhaustive}
    return Result(
        heading="Upgrades",
        findings=[*found.findings(), *unseen, *cautions(trials, objective), method],
        warnings=[*warnings, *(Problem(text[0].lower() + text[1:], place) for text in unseen)],
        figures=list(found.figures()),
        sheets=list(found.sheets()),
        assumptions=[
            f"“{trials.name}” was run on each set as a whole.",
            *([_DISCOUNTED] if discounting else []),
            *shared_assumptions(trials),
        ],
        details=details | {"best": found.ordered(best), **found.row(best), "sets": len(values)},
    ).followed_by(found.robustness() if trials.inputs and len(values) > 1 else Result())


@dataclass(frozen=True)
class _Comparison:
    trials: Trials
    objective: Objective
    menu: Menu
    values: Mapping[Choice, float]
    """Signed so that lower is better."""
    front: Sequence[Choice]
    discounting: Discounting | None

    @property
    def best(self) -> Choice:
        """With discounting, that of the highest net present value."""
        return min(self.front, key=self._burden) if self.discounting else self.front[-1]

    def ordered(self, choice: Choice) -> list[str]:
        return [name for name in self.menu.costs if name in choice]

    def row(self, choice: Choice) -> dict[str, Any]:
        value = float(self.objective.sign * self.values[choice])
        cost = self.menu.cost(choice)
        benefit = self._benefit(choice)
        appraisal = self.discounting.appraisal(benefit, cost) if self.discounting else {}
        return {"cost": cost, "value": value, "benefit": benefit, **appraisal}

    def findings(self) -> Iterator[str]:
        best = self.best
        objective = self.objective
        budget = self.trials.study.decision.budget
        within = (
            "With no limit on cost" if budget is None else f"Within a budget of {figure(budget)}"
        )
        if self.discounting and not best and self.front[-1]:
            yield f"{within}, no upgrade avoids as much loss as it costs, {self.discounting.terms}."
            yield from self._beyond_budget()
            return
        if not best:
            yield f"{within}, no upgrade improves {objective.label}."
            if error := float(objective.error(self.trials.as_written)[0]):
                yield (
                    f"It is sampled, so a gain under about {objective.say(error)} may have been "
                    "missed. More samples would tell."
                )
            yield from self._beyond_budget()
            return
        before, after = (self.row(choice)["value"] for choice in (NOTHING, best))
        share = f", or by {percent(abs(after / before - 1))}" if before else ""
        yield (
            f"{within}, the best choice is {self._named(best)}, at a cost of "
            f"{figure(self.menu.cost(best))}. It takes {objective.label} from {figure(before)} to "
            f"{objective.say(after)}{share}."
        )
        if self.discounting and (row := self.row(best))["cost"]:
            yield (
                f"The loss that it avoids is worth {figure(row['present_value'])} today, "
                f"{self.discounting.terms}. That is a benefit-cost ratio of "
                f"{figure(row['benefit_cost_ratio'])}, and the highest net present value of any "
                f"set: {figure(row['net_present_value'])}."
            )
        alone = [Choice([name]) for name in best]
        if all(each in self.values for each in alone):
            apart = sum(map(self._benefit, alone))
            if self._benefit(best) > _WORTH_SAYING * apart:
                yield (
                    f"They help each other: one at a time, they gain {objective.say(apart)} in all."
                )
        yield from self._within_error(best)
        yield from self._beyond_budget()

    def _within_error(self, best: Choice) -> Iterator[str]:
        """Sampling alone can make a useless upgrade seem worth its cost."""
        trials = self.trials
        objective = self.objective
        if not trials.is_sampled:
            return
        error = float(objective.error(trials.run([Variation((), tuple(best))], "Upgrades"))[0])
        gains = {n: self.values.get(best - {n}, np.inf) - self.values[best] for n in best}
        if slight := Choice(name for name, gain in gains.items() if gain < error):
            yield (
                f"The gain from {'each of ' * (len(slight) > 1)}{self._named(slight)} is less than "
                f"the standard error of a run (up to {objective.say(error)}), and may be chance. "
                "See whether more samples or another seed give the same choice."
            )

    def _beyond_budget(self) -> Iterator[str]:
        if dear := [n for n in self.menu.costs if not self.menu.allows(self.menu.completed([n]))]:
            yield f"Beyond the budget, and not tried: {self._named(Choice(dear))}."

    def sheets(self) -> Iterator[Sheet]:
        caption = f"The value is {self.objective.label}, and the benefit is against no upgrade."
        yield Sheet(
            name="frontier",
            title="The best set at each cost",
            rows=self._table(self.front),
            caption=caption,
        )
        singles = (self.menu.completed([name]) for name in self.menu.costs)
        if tried := [each for each in dict.fromkeys(singles) if each in self.values]:
            title = "Each upgrade alone, with what it requires"
            options = self._table(tried)
            if self.discounting:
                title += ", from the highest benefit-cost ratio"
                options = options.sort_values(
                    "benefit_cost_ratio", ascending=False, na_position="first", ignore_index=True
                )
            yield Sheet(name="options", title=title, rows=options)
        ranked = self._table(self._ranked())
        yield Sheet(
            name="sets", title="The sets, from the best", rows=ranked, shown=ranked.head(10)
        )

    def figures(self) -> Iterator[Figure]:
        trials = self.trials
        objective = self.objective
        best = self.best
        points = {choice: (self.menu.cost(choice), self._benefit(choice)) for choice in self.values}
        yield Frontier(
            name="frontier",
            title="What each budget can buy",
            caption=f"The gain in {objective.label}. Each dot is a set that was tried.",
            x_label="Cost",
            y_label="Benefit" + (f" ({objective.unit})" if objective.unit else ""),
            points=list(points.values()),
            front=[points[choice] for choice in self.front],
            best=points[best],
            budget=trials.study.decision.budget,
        )
        if best and objective.curves and trials.study.time:
            after = trials.run([Variation((), tuple(sorted(best)))], "Upgrades", curves=True)
            yield Lines(
                name="curves",
                title="Before and after the best choice",
                x_label=f"Time ({trials.study.time.unit}s)",
                panels={
                    heading(trials, objective, n): [
                        Series("upgraded", trials.curves[n].time, trials.levels_of(after, n)[0]),
                        Series("as it is", trials.curves[n].time, trials.curves[n].functionality),
                    ]
                    for n in objective.curves
                },
            )

    def robustness(self) -> Result:
        trials = self.trials
        contenders = self._contenders()
        draws = sobol.draws(trials.study.decision.checks, len(trials.inputs), trials.seed)
        runs = [Variation(tuple(q), tuple(sorted(c))) for c in contenders for q in draws.tolist()]
        values = self.objective.tried(trials, runs, "Upgrades under uncertainty")
        values = self.objective.sign * values.reshape(len(contenders), -1)
        affordable = self._affordable(contenders, draws)
        burdens = values + [[self._yearly_cost(choice)] for choice in contenders]
        least = np.where(affordable, burdens, np.inf).min(axis=0)
        is_best = affordable & (burdens <= least + _ROUNDING * np.abs(values).max())
        table = pd.DataFrame({"upgrades": list(map(self._key, contenders))}).assign(
            best=is_best.mean(axis=1),
            mean=self.objective.sign * values.mean(axis=1),
            regret=(burdens - least).clip(0).mean(axis=1),
            affordable=affordable.mean(axis=1),
        )
        finding = (
            f"Under the uncertainty, this choice is the best of {len(contenders)} leading sets in "
            f"{is_best[0].sum()} of {len(draws)} draws."
        )
        safest = int(table["regret"].to_numpy().argmin())
        if safest != 0 and affordable[safest].all():
            finding += f" On average over them, {self._named(contenders[safest])} does better."
        sheet = Sheet(
            name="robustness",
            title="The leading sets under the uncertainty",
            rows=table,
            shown=table.drop(columns=(["affordable"] if affordable.all() else [])),
            caption="How often each is the best, its mean value, and its mean gap to the best.",
            percent=["best", "affordable"],
        )
        return Result(findings=[finding], sheets=[sheet])

    def _contenders(self) -> list[Choice]:
        """The next best sets are often the best with trifles added, which are no test of it."""
        best = self.best
        ranked = self._ranked()
        without = {next(c for c in ranked if name not in c) for name in best}
        others = {next((c for c in ranked if name in c), best) for name in self.menu.costs}
        ranked.sort(key=lambda choice: (choice not in without, choice not in others))
        return list(dict.fromkeys([best, *ranked]))[:_CONTENDERS]

    def _affordable(self, contenders: Sequence[Choice], draws: Floats) -> Floats:
        """By set and draw, since costs and the budget may be uncertain too."""
        menus = [menu_of(varied(self.trials.study, self.trials.inputs, q)) for q in draws.tolist()]
        return np.array([[menu.allows(choice) for menu in menus] for choice in contenders])

    def _benefit(self, choice: Choice) -> float:
        return float(self.values[NOTHING] - self.values[choice])

    def _ranked(self) -> list[Choice]:
        return sorted(self.values, key=lambda c: (self._burden(c), self.menu.cost(c), sorted(c)))

    def _burden(self, choice: Choice) -> float:
        return self.values[choice] + self._yearly_cost(choice)

    def _yearly_cost(self, choice: Choice) -> float:
        """Its cost spread over its life. Without discounting, costs count only against a budget."""
        return self.menu.cost(choice) / self.discounting.annuity if self.discounting else 0.0

    def _key(self, choice: Choice) -> str:
        return " + ".join(self.ordered(choice)) or "none"

    def _named(self, choice: Choice) -> str:
        labels = (self.trials.study.upgrades[name].label or name for name in self.ordered(choice))
        return joined(f"“{label}”" for label in labels) if choice else "no upgrade"

    def _table(self, choices: Sequence[Choice]) -> pd.DataFrame:
        return pd.DataFrame({"upgrades": self._key(c), **self.row(c)} for c in choices)
