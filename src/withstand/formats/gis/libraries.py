"""Whether the `gis` extra is installed, and what to say if it is not."""

import re
from importlib.util import find_spec

from withstand.core.errors import InputError, Problem

_LIBRARIES = "rasterio", "pyogrio", "pyproj", "shapely", "pyarrow"
_ADDRESS = re.compile(r"[a-z][a-z0-9+]+:/|[/\\]vsi\w+[/\\?]", re.IGNORECASE)


def is_installed() -> bool:
    return all(map(find_spec, _LIBRARIES))


def require(place: str) -> None:
    """`place` is the file or the key that needs the extra."""
    if not is_installed():
        message = (
            "it needs Withstand's \"gis\" extra. Install that, in Withstand's folder, with: "
            f'pip install ".[gis]" (or anywhere with: pip install {" ".join(_LIBRARIES)}).'
        )
        raise InputError(Problem(message, place))


def refuse_address(written: str) -> None:
    """GDAL would fetch a URL, and a study from someone else must not reach the network."""
    if _ADDRESS.match(written.strip()):
        message = "Withstand reads nothing from the network. Download it, and name the file."
        raise InputError(Problem(message, written))
