"""Layers, rasters and coordinate systems, through the GDAL family of the `gis` extra.

Only `libraries` and `sites` can be imported without that extra. Call `libraries.require` first, and
import the other modules late.
"""
