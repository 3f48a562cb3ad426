"""Each hazard's loss in a mean year: by quadrature for components, and simulated for service."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from withstand.analyses.annual_loss.model import Model
from withstand.analyses.disasters.hazards import RecurringHazard
from withstand.analyses.disasters.rates import ComponentLosses, component_losses, damage_rates
from withstand.analyses.disasters.sampling import EventSimulator, YearlyLoss, batches_for
from withstand.core.arrays import Floats


class Simulated(NamedTuple):
    simulator: EventSimulator
    loss: YearlyLoss


class Losses(NamedTuple):
    """Each is by hazard."""

    components: Mapping[str, ComponentLosses]
    """For all the system's components."""
    service: Mapping[str, Simulated]
    """For the hazards that can harm it."""
    batches: int

    @property
    def of_components(self) -> ComponentLosses:
        """From all hazards."""
        return ComponentLosses(*np.sum(list(self.components.values()), axis=0))

    def of_service(
        self, column: int, hazard: str | None = None, row: int = 0
    ) -> tuple[float, float]:
        """The demand unserved, or in row 1 the hours with any, and its standard error."""
        losses = [loss for name, (_, loss) in self.service.items() if hazard in (None, name)]
        mean = sum(float(loss.means[row, column]) for loss in losses)
        return mean, math.hypot(*(loss.errors[row, column] for loss in losses))


def annual_losses(model: Model, seed: int) -> Losses:
    count = len(model.system.components)
    components = {name: losses_by_component(h, count) for name, h in model.hazards.items()}
    if model.network is None:
        return Losses(components, {}, 0)
    batches = batches_for(model.network, model.options.samples)
    service = {}
    for name in model.network.hazards:
        simulator = EventSimulator(model.network, name, seed)
        service[name] = Simulated(simulator, simulator.yearly_loss(batches))
    return Losses(components, service, batches)


def losses_by_component(
    hazard: RecurringHazard, count: int, only_last: bool = False
) -> ComponentLosses:
    """For so many components, of which the hazard strikes some."""
    totals: Floats = np.zeros((len(ComponentLosses._fields), count))
    for event in hazard.events:
        totals[:, event.parts] = component_losses(
            event, damage_rates(event, hazard.local, only_last)
        )
    return ComponentLosses(*totals)
