"""EPANET's `.inp` files. Reading one needs the `water` extra."""

from pathlib import Path

from withstand.core.errors import InputError, Problem
from withstand.engines.hydraulics.toolkit import require
from withstand.formats.epanet.model import WaterNetwork
from withstand.formats.text import read_bytes, read_text, unpacked_name

__all__ = ["is_inp", "read_inp"]

_PROJECT_MARK = b"<EPANET2>"


def is_inp(path: Path) -> bool:
    """Also true of a `.net` project, so that `read_inp` can say how to export it."""
    suffix = unpacked_name(path).suffix.lower()
    return suffix == ".inp" or (suffix == ".net" and _is_project(path))


def read_inp(path: Path) -> WaterNetwork:
    from withstand.formats.epanet.reader import read_network

    name = unpacked_name(path).name
    if _is_project(path):
        message = (
            "it is a binary EPANET project. Open it in EPANET, choose File > Export > Network, "
            "and name the .inp file that this saves."
        )
        raise InputError(Problem(message, name))
    require(name)
    return read_network(read_text(path), name)


def _is_project(path: Path) -> bool:
    return _PROJECT_MARK in read_bytes(path)[:16]
