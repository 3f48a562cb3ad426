"""Pressure-driven water hydraulics, by the EPANET toolkit of the `water` extra."""
