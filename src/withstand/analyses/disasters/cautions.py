"""What is assumed in simulating a year's disasters, and where that matters."""

from collections.abc import Iterator

from withstand.analyses.disasters.model import DisasterModel
from withstand.analyses.disasters.sampling import BATCH, YearlyLoss
from withstand.analyses.recovery.cautions import queueing_warnings
from withstand.core.errors import Problem, listed
from withstand.engines.damage.assets import INTACT
from withstand.engines.repair.disaster import PLANNER
from withstand.results.phrases import percent
from withstand.study.places import Problems
from withstand.system.model import System
from withstand.system.site_curves import frequency_key
from withstand.system.water import how_water_flows

_NOTICEABLE_SHARE = 0.05


def simulation_notes(model: DisasterModel, batches: int) -> Iterator[str]:
    yield (
        f"The loss from disasters is from {batches * BATCH:,} simulated events of each hazard, and "
        "± gives one standard error. Each event meets an intact system with full storage and a "
        "constant demand, and is followed until its last repair ends, whatever the horizon. Only "
        "the loss beyond that of the intact system counts."
    )
    if water := model.network.water:
        yield (
            "In an event, the water starts at its file's time 0 and follows its patterns. Any time "
            f"that EPANET cannot solve counts as a loss of all water. {how_water_flows(water)} "
            f"Each leak is {percent(water.leak_area)} of its pipe's cross-section."
        )
    if model.has_queues:
        yield f"After a disaster, the crews repair in the order “{model.order}”."


def simulation_warnings(
    system: System,
    model: DisasterModel,
    hazard: str,
    loss: YearlyLoss,
    analysis: str,
    problems: Problems,
) -> Iterator[Problem]:
    waiting, working = loss.queueing
    yield from queueing_warnings(waiting, working, problems)
    lasting = [
        event.names[row]
        for event in model.hazards[hazard].disaster.hazard_events
        for rows, asset in event.groups
        if any(repair.permanent for repair in asset.responses[hazard][INTACT].restorations)
        for row in rows
    ]
    if lasting:
        message = f'"{analysis}" leaves out the loss that stays after repair of {listed(lasting)}.'
        yield problems.problem(("hazards", hazard), message)
    if loss.share_under_repair > _NOTICEABLE_SHARE:
        yield problems.problem(
            ("hazards", hazard, str(frequency_key(system.hazards[hazard]))),
            f"its repairs take {percent(loss.share_under_repair)} of the time, so events often "
            f'overlap. "{analysis}" lets each meet an intact system, so its loss is only rough.',
        )
    orders = system.analyses.recovery and system.analyses.recovery.orders
    if orders and orders[0] == PLANNER and model.has_queues:
        yield problems.problem(
            ("analyses", "recovery", "orders"),
            f'"{analysis}" repairs a disaster\'s damage in the order "{model.order}", since the '
            "planner is too slow for so many events. That can overstate the loss.",
        )
