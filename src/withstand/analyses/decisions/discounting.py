"""The worth today of the loss that an upgrade avoids in each year of its life."""

import math
from typing import NamedTuple

from withstand.core.errors import InputError, Problem, listed
from withstand.results.phrases import figure
from withstand.study.places import Problems
from withstand.study.schema.study import Study

MONEY_A_YEAR = "annual_cost", "repair_cost"


class Discounting(NamedTuple):
    rate: float
    years: float

    @property
    def annuity(self) -> float:
        """The worth today of 1 at the end of each year: (1 − (1 + r)^−n) / r.

        >>> round(Discounting(0.05, 20).annuity, 4), Discounting(0, 20).annuity
        (12.4622, 20)
        """
        if not self.rate:
            return self.years
        return -math.expm1(-self.years * math.log1p(self.rate)) / self.rate

    def appraisal(self, benefit: float, cost: float) -> dict[str, float | None]:
        """Of a benefit a year, and a cost today. What is free has no ratio."""
        worth = self.annuity * benefit
        return {
            "present_value": worth,
            "net_present_value": worth - cost,
            "benefit_cost_ratio": worth / cost if cost else None,
        }

    @property
    def terms(self) -> str:
        return f"over {figure(self.years)} years at a discount rate of {100 * self.rate:g}%"


def check_discounting(study: Study, problems: Problems) -> None:
    decision = study.decision
    if (decision.discount_rate is None) != (decision.life is None):
        message = 'give both a "discount_rate", such as 3.5%, and a "life", such as 50 years.'
        problems.add(("decision",), message)
    elif decision.life is not None and not (decision.life.amount and decision.life.unit):
        problems.add(("decision", "life"), 'give a time above 0 with its unit, such as "50 years".')
    elif decision.discount_rate == 1:
        problems.add(("decision", "discount_rate"), 'it is 100% a year. For 1%, write "1%".')


def read_discounting(study: Study, metric: str) -> Discounting | None:
    decision = study.decision
    if decision.discount_rate is None or decision.life is None:
        return None
    if metric not in MONEY_A_YEAR:
        message = (
            f'it needs a benefit in money a year, and the metric is "{metric}". Judge by '
            f'{listed(MONEY_A_YEAR, "or")} of the analysis "annual_loss", with costs of repair, '
            'damage curves or a "value_of_lost_load".'
        )
        raise InputError(Problem(message, study._places.describe(("decision", "discount_rate"))))
    return Discounting(decision.discount_rate, decision.life.to("year"))
