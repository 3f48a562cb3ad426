"""Write the maps and layers of the example delta-flood, all of which are synthetic.

python docs/make_delta_flood.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import Affine

from withstand.core.arrays import Floats
from withstand.formats.gis.writing import geopackage_bytes

FOLDER = Path(__file__).parent.parent / "src/withstand/examples/delta-flood"
CRS = "EPSG:32631"
CORNER = np.array([500_000.0, 6_000_000.0])  # in the North Sea, so that it is no real town
WIDTH = 8000
HEIGHT = 5000
CELL = 20
NO_DATA = -1
FLOOD_LEVELS = {10: 1.0, 100: 2.9, 1000: 4.0}
"""By return period, in metres over the river's bank."""

PLANT = [
    # name, sector, kind, east, north, value, plinth
    ("grid intake", "power", "substation", 1200, 4100, 6_000_000, 0.3),
    ("quay substation", "power", "substation", 3300, 2900, 2_500_000, 0.3),
    ("mill substation", "power", "substation", 5300, 1300, 2_000_000, 0.3),
    ("hill substation", "power", "substation", 6400, 4000, 2_000_000, 0.3),
    ("river works", "water", "waterworks", 2000, 2500, 5_000_000, 0.5),
    ("marsh pumps", "water", "pump station", 4500, 1350, 800_000, 0.2),
    ("hill wells", "water", "waterworks", 6800, 3600, 1_500_000, 0.5),
]
MAINS = [
    # name, sector, the points that it runs through
    ("north cable", "power", [(1200, 4100), (3800, 4400), (6400, 4000)]),
    ("quay cable", "power", [(1200, 4100), (2500, 3700), (3300, 2900)]),
    ("mill cable", "power", [(3300, 2900), (4600, 2600), (5300, 1300)]),
    ("town main", "water", [(2000, 2500), (2700, 3200), (3900, 3300)]),
    ("hill main", "water", [(6800, 3600), (5300, 3700), (3900, 3300)]),
    ("marsh main", "water", [(3900, 3300), (4100, 2200), (4500, 1350)]),
]
DISTRICTS = [
    # name, east, north, people
    ("old town", 3600, 3200, 14_000),
    ("marsh", 4900, 1000, 6000),
    ("hill", 6500, 3800, 8000),
]
DEMANDS = {"power": 0.001, "water": 0.008}
"""For each person, in MW and in m3/h."""


def ground(east: Floats, north: Floats) -> Floats:
    """In metres over the bank of a winding river."""
    river = 2100 + 450 * np.sin(east / 900) - 0.04 * east
    mounds = 0.3 * np.sin(east / 310) * np.cos(north / 270)
    return (np.abs(north - river) / 640) ** 1.25 + mounds + 0.4


def write_maps(folder: Path) -> None:
    """Depths in whole centimetres, with no data where it is dry, as flood models often give."""
    east, north = np.meshgrid(np.arange(0, WIDTH, CELL), np.arange(HEIGHT, 0, -CELL))
    levels = ground(east + CELL / 2, north - CELL / 2)
    for period, level in FLOOD_LEVELS.items():
        centimetres = np.round(100 * (level - levels))
        with rasterio.open(
            folder / f"depth-{period}.tif",
            "w",
            driver="GTiff",
            width=levels.shape[1],
            height=levels.shape[0],
            count=1,
            dtype="int16",
            crs=CRS,
            transform=Affine(CELL, 0, CORNER[0], 0, -CELL, CORNER[1] + HEIGHT),
            nodata=NO_DATA,
            compress="deflate",
            predictor=2,
        ) as raster:
            raster.write(np.where(centimetres > 0, centimetres, NO_DATA).astype("int16"), 1)
            raster.scales = [0.01]
            raster.units = ["m"]
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic: no real place or flood.")


def write_layers(folder: Path) -> None:
    columns = ["NAME", "SECTOR", "KIND", "east", "north", "VALUE", "PLINTH"]
    plant = pd.DataFrame(PLANT, columns=columns)
    sites = shapely.points(plant[["east", "north"]].to_numpy() + CORNER)
    mains = pd.DataFrame([row[:2] for row in MAINS], columns=["id", "sector"])
    routes = shapely.linestrings(np.array([row[2] for row in MAINS]) + CORNER)
    districts = pd.DataFrame(
        (f"{name} {sector}", sector, round(demand * people, 3), people, east, north)
        for name, east, north, people in DISTRICTS
        for sector, demand in DEMANDS.items()
    ).set_axis(["id", "sector", "demand", "population", "east", "north"], axis=1)
    centres = shapely.points(districts[["east", "north"]].to_numpy() + CORNER)
    layers = {
        "plant": (plant.drop(columns=["east", "north"]), sites),
        "mains": (mains.assign(source="synthetic"), routes),
        "districts": (
            districts.drop(columns=["east", "north"]).assign(source="synthetic"),
            shapely.buffer(centres, 450, quad_segs=4),
        ),
    }
    (folder / "town.gpkg").write_bytes(geopackage_bytes(layers, CRS))


if __name__ == "__main__":
    destination = Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER
    write_maps(destination)
    write_layers(destination)
