"""Small studies on maps. Their rasters have cells of 10 m, east and south of one corner."""

import numpy as np
import pandas as pd

import withstand
from raster_files import CRS, NORTH, WEST, write_geotiff
from study_files import saved

FLOOD = {"measure": "flood depth", "unit": "m"}


def at(column, row=0, **cells):
    """A plant in the middle of a cell."""
    return {"type": "plant", "x": WEST + 10 * column + 5, "y": NORTH - 10 * row - 5, **cells}


def line(*columns, **cells):
    """Along the middle of the first row, between the edges of cells."""
    points = ", ".join(f"{WEST + 10 * column} {NORTH - 5}" for column in columns)
    return {"type": "plant", "geometry": f"LINESTRING ({points})", **cells}


def depths(folder, values, name="depth.tif", **options):
    write_geotiff(folder / name, np.atleast_2d(np.array(values, float)), **{"unit": "m"} | options)
    return name


def flood_study(components, event=None, **parts):
    """A plant fails at 1 m, and takes 10 hours to repair."""
    scenarios = {"scenarios": {"storm": [{"hazard": "flood", **event}]}} if event else {}
    written = {
        "format": 2,
        "title": "On a map",
        "crs": CRS,
        "time": {"unit": "hour", "horizon": "200 h"},
        "components": components,
        "hazards": {"flood": FLOOD},
        "damage_states": ["broken"],
        "fragilities": [{"hazard": "flood", "state": "broken", "median": "1 m", "dispersion": 0}],
        "restorations": [{"hazard": "flood", "state": "broken", "shape": "fixed", "mean": "10 h"}],
        **scenarios,
        "analyses": {"multihazard": {}},
    }
    return {key: value for key, value in (written | parts).items() if value is not None}


def run(folder, written, **options):
    return withstand.run(saved(folder, written), processes=1, **options)


def by_component(results, analysis="multihazard") -> pd.DataFrame:
    return results[analysis].tables["components"].set_index("component")
