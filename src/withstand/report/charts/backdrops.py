"""A hazard's intensity as a picture under a map."""

import base64
import struct
import zlib

import numpy as np

from withstand.report.charts.style import Spec, layer, number
from withstand.results.figures import Backdrop

_SHADES = ["#dbeaf6", "#b0d0ea", "#86b6dc", "#5c9bcc"]
"""Pale, so that the marks stand out.

Their number differs from that of the marks' shades, because Vega-Lite merges the legends of two
scales whose domains have the same stops.
"""


def backdrop_layers(backdrop: Backdrop, left: float, top: float, scale: float) -> list[Spec]:
    """`left` and `top` are its corner in pixels, and `scale` the pixels in a unit of length."""
    west, south, east, north = backdrop.bounds
    image = {
        "type": "image",
        "width": (east - west) * scale,
        "height": (north - south) * scale,
        "align": "left",
        "baseline": "top",
        "aspect": False,
        "smooth": False,
    }
    address = "data:image/png;base64," + base64.b64encode(_png(backdrop)).decode()
    place = {"x": number("x", scale=None), "y": number("y", scale=None)}
    least, most = backdrop.limits
    stops = np.linspace(least, most, len(_SHADES)).tolist()
    key = number(
        "intensity",
        title=backdrop.legend,
        scale={"domain": stops, "range": _SHADES, "interpolate": "rgb"},
        legend={"gradientLength": 160, "gradientThickness": 10, "tickCount": 4, "format": ".3~g"},
    )
    corner = {"x": left, "y": top}
    return [
        layer([corner | {"url": address}], image, url={"field": "url"}, **place),
        # An unseen mark, for its legend.
        layer(
            [corner | {"intensity": most}],
            {"type": "point", "size": 0, "opacity": 1},
            fill=key,
            **place,
        ),
    ]


def _png(backdrop: Backdrop) -> bytes:
    """With a palette, in which 0 is transparent."""
    height, width = backdrop.shades.shape
    stops = np.array([list(bytes.fromhex(shade[1:])) for shade in _SHADES])
    steps = np.linspace(0, len(stops) - 1, 256)
    palette = np.column_stack([np.interp(steps, range(len(stops)), band) for band in stops.T])
    rows = np.column_stack([np.zeros(height), backdrop.shades]).astype(np.uint8)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE": palette.round().astype(np.uint8).tobytes(),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(rows.tobytes(), 9),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
