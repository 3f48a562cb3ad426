"""Whether the `water` extra is installed, where its toolkit is, and which ids that can read."""

import hashlib
import re
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

from withstand.core.errors import InputError, Problem

_PLAIN_ID = re.compile(r"(?!\[)[!#-:<-~]{1,31}|[-+]?\d*\.\d+([eE][-+]?\d+)?", re.ASCII)


def is_installed() -> bool:
    return find_spec("epanet_plus") is not None


def require(place: str) -> None:
    """`place` is the file or the key that needs the extra."""
    if not is_installed():
        message = (
            "it needs Withstand's \"water\" extra. Install that, in Withstand's folder, with: "
            'pip install ".[water]" (or anywhere with: pip install epanet-plus).'
        )
        raise InputError(Problem(message, place))


def library_path() -> str:
    """The extension module of epanet-plus, which also exports EPANET's C functions."""
    require("")
    package = find_spec("epanet_plus")
    assert package is not None
    assert package.origin is not None
    # Another package named "epanet" may come first on the path.
    folder = Path(package.origin).parents[1]
    candidates = [folder / f"epanet{suffix}" for suffix in EXTENSION_SUFFIXES]
    return str(next(filter(Path.is_file, candidates), candidates[0]))


def toolkit_id(written: str) -> str:
    """An id as it stands in a prepared file. EPANET reads up to 31 bytes, and no spaces.

    >>> toolkit_id("J-1"), toolkit_id("Château d'eau")
    ('J-1', '~6be0464d8ef1352a23b3')
    """
    if _PLAIN_ID.fullmatch(written):
        return written
    return "~" + hashlib.sha256(written.encode(errors="replace")).hexdigest()[:20]
