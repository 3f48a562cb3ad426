"""The share of its value that each type loses, from the study's rows and from Hazus."""

from collections.abc import Sequence

from withstand.core.errors import InputError, listed
from withstand.core.intensities import Intensity, is_speed, parse_signed_intensity
from withstand.engines.damage import library
from withstand.engines.damage.fragility import DamageCurve
from withstand.study.places import Problems
from withstand.study.schema import damage as written
from withstand.system import damage_rows
from withstand.system.model import System


class DamageCurves:
    def __init__(self, system: System, problems: Problems) -> None:
        self._system = system
        self._curves: dict[tuple[str, str], DamageCurve] = {}
        for number, row in enumerate(system.study.damage_curves):
            path = "damage_curves", number
            if (row.type, row.hazard) in self._curves:
                problems.add(path, "an earlier row is for the same type and hazard. Remove one.")
            elif problems.exists((*path, "hazard"), "hazard", row.hazard, system.hazards):
                try:
                    self._curves[row.type, row.hazard] = self._read(row)
                except ValueError as error:
                    problems.add((*path, "points"), str(error))

    def of_type(self, name: str, hazard: str) -> DamageCurve | None:
        """In the hazard's unit."""
        return self._curves.get((name, hazard)) or self._from_hazus(name, hazard)

    def of_types(self, types: Sequence[str], hazard: str) -> DamageCurve | None:
        """Raises `InputError`."""
        curves = {name: curve for name in types if (curve := self.of_type(name, hazard))}
        if len(curves) > 1:
            raise InputError(
                f"{listed(curves)} each have a damage curve, and share one value. Make each a "
                "component of its own."
            )
        return next(iter(curves.values()), None)

    def is_from_hazus(self, name: str, hazard: str) -> bool:
        return (name, hazard) not in self._curves and bool(self._from_hazus(name, hazard))

    def _from_hazus(self, name: str, hazard: str) -> DamageCurve | None:
        system = self._system
        if system.is_flood(hazard):
            curve = library.flood_damage_curve(name)
            unit = library.FLOOD_UNIT
        elif is_speed(system.hazards[hazard].unit) and system.is_gust(hazard):
            curve = library.wind_damage_curve(name)
            unit = library.WIND_UNIT
        else:
            return None
        return curve and curve.scaled(damage_rows.amount(system, Intensity(1, unit), hazard))

    def _read(self, row: written.DamageCurve) -> DamageCurve:
        """It starts from nothing at an intensity of 0, unless it has a point there or below."""
        points = {
            damage_rows.amount(self._system, parse_signed_intensity(intensity), row.hazard): share
            for intensity, share in row.points.items()
        }
        if len(points) < len(row.points):
            raise ValueError("two of its points are at the same intensity. Remove one.")
        if points and min(points) > 0:
            points[0.0] = 0.0
        return DamageCurve(*damage_rows.rising(points))
