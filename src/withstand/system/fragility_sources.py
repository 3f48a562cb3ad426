"""Where a type takes its fragility from: its own rows, a Hazus class, or the rows with no type."""

from withstand.core.intensities import is_acceleration, is_speed
from withstand.core.measures import standard_measure
from withstand.engines.damage import hazus, library
from withstand.system.model import System


class FragilitySources:
    def __init__(self, system: System) -> None:
        self._system = system
        self._hazards = system.hazards
        self._with_rows = {(row.type, row.hazard) for row in system.fragilities}

    def hazus_class(self, name: str, hazard: str) -> hazus.HazusClass | None:
        """Unless the type takes rows of the study."""
        if (name, hazard) in self._with_rows:
            return None
        stated = self._hazards[hazard]
        measure = standard_measure(stated.measure or "")
        known = hazus.classes().get(name) or library.pipe_class(name, measure == "PGD")
        if not known:
            return None if measure or not is_speed(stated.unit) else self._for_wind(name, hazard)
        is_earthquake = measure or is_acceleration(stated.unit or "")
        if (None, hazard) in self._with_rows and not is_earthquake:
            return None
        return known.on_failing_ground() if known.bridge and measure == "PGD" else known

    def _for_wind(self, name: str, hazard: str) -> hazus.HazusClass | None:
        known = library.wind_class(name)
        if known and self._system.is_gust(hazard):
            return known._replace(measure=str(self._hazards[hazard].measure))
        return known

    def has_rows(self, name: str, hazard: str) -> bool:
        """Its own, or those with no type."""
        if (name, hazard) in self._with_rows:
            return True
        has_default = (None, hazard) in self._with_rows
        return has_default and bool(name) and not self.hazus_class(name, hazard)
