"""What the hazards cost in a mean year, how often each loss is exceeded, and whose share it is."""

from functools import partial

from withstand.analyses.annual_loss.exceedance import exceedance
from withstand.analyses.annual_loss.losses import annual_losses
from withstand.analyses.annual_loss.model import read_model
from withstand.analyses.annual_loss.presentation import present
from withstand.analyses.annual_loss.shares import shares
from withstand.analyses.annual_loss.tails import tails
from withstand.results.result import Result
from withstand.study.places import Problems
from withstand.system.model import System

check = read_model


def probe(system: System, problems: Problems) -> None:
    read_model(system, problems)


def run(system: System, seed: int, problems: Problems) -> Result:
    model = problems.sound(read_model(system, problems))
    losses = annual_losses(model, seed)
    result = present(model, losses, problems)
    result = result.with_supplement(partial(shares, model, losses))
    result = result.with_supplement(partial(exceedance, model, losses, seed))
    return result.with_check(partial(tails, model, losses, problems))
