"""Opening a raster so that GDAL reads local files only, whoever made them.

GDAL opens overviews and masks with any of its drivers, some of which fetch from servers. It does
so at the first read, so they are vetted before that.
"""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import ParseError

import rasterio
from defusedxml.ElementTree import fromstring
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from withstand.core.errors import InputError, Problem
from withstand.formats.gis.raster_files import driver_of, first_bytes, sidecars_of
from withstand.formats.text import read_from_disk

Dataset: TypeAlias = Any
"""An open raster of rasterio, which has no types."""

_SETTINGS = {
    "GDAL_CACHEMAX": 8 * 2**20,  # each block is read once, and a small cache is the quickest
    # The second line of defence: no address is allowed, and curl cannot parse the proxy.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://",
    "GDAL_HTTPS_PROXY": "none://",
    # The user's environment must not hide a sidecar, or turn a damaged block into zeros.
    "GDAL_DISABLE_READDIR_ON_OPEN": "FALSE",
    "GDAL_PAM_ENABLED": "YES",
    "GTIFF_IGNORE_READ_ERRORS": "NO",
    "AAIGRID_DATATYPE": "Float64",
}
_ERDAS_SIGNATURE = b"EHFA_HEADER_TAG\0"
_LOST_TAG = re.compile(r"IO error during reading of|Cannot read TIFF directory")


def damaged(name: str, reason: str) -> InputError:
    message = f"it is damaged or was cut short ({reason}). Copy or export it again."
    return InputError(Problem(message, name))


@contextmanager
def offline_gdal(name: str) -> Iterator[None]:
    """For every call that may read a file. The settings hold for one thread."""
    try:
        with rasterio.Env(**_SETTINGS):
            yield
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise damaged(name, f"{str(cause).rstrip('. '):.200}") from None


def open_dataset(source: str, driver: str, name: str) -> Dataset:
    """Within `offline_gdal`, and after `vet_sidecars`."""
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        _gdal_warnings() as messages,
    ):
        dataset = rasterio.open(source, driver=driver)
    try:
        if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS") is not None:
            message = (
                "it or its .aux.xml file names another file for its overviews (OVERVIEW_FILE), "
                "which could be on the network. Delete that entry, or export the raster again."
            )
            raise InputError(Problem(message, name))
        # GDAL carries on without a tag that it cannot read, such as the scale.
        if any(map(_LOST_TAG.search, messages)):
            raise damaged(name, "some of its tags cannot be read")
    except BaseException:
        dataset.close()
        raise
    return dataset


def vet_sidecars(path: Path) -> None:
    """Within `offline_gdal`."""
    drivers = {sidecar: _sidecar_driver(sidecar) for sidecar in sidecars_of(path)}
    # Only now, since opening one sidecar reads the sidecars of that one.
    for sidecar, driver in drivers.items():
        if driver:
            with offline_gdal(sidecar.name):
                open_dataset(str(sidecar), driver, sidecar.name).close()


def _sidecar_driver(sidecar: Path) -> str | None:
    """None for one that GDAL does not open as a raster."""
    name = sidecar.name.lower()
    start = first_bytes(sidecar)
    if name.endswith(".aux.xml"):
        _check_xml(sidecar)
    if name.endswith(".aux") and start.upper().startswith(_ERDAS_SIGNATURE[:-1]):
        if not start.startswith(_ERDAS_SIGNATURE):
            raise _foreign(sidecar)
        return "HFA"
    if not name.endswith((".ovr", ".msk")):
        return None
    if start.startswith(_ERDAS_SIGNATURE):
        return "HFA"
    try:
        driver = driver_of(sidecar, sidecar.name)
    except InputError:
        raise _foreign(sidecar) from None
    if driver != "GTiff":
        raise _foreign(sidecar)
    return driver


def _foreign(sidecar: Path) -> InputError:
    message = (
        "it would be read with the raster beside it, but is not a plain file of overviews or a "
        "mask, and could reach the network. Delete it, or move it away."
    )
    return InputError(Problem(message, sidecar.name))


def _check_xml(sidecar: Path) -> None:
    """GDAL ignores a damaged one, and with it any scale or no-data value."""
    content = read_from_disk(sidecar).removeprefix(b"\xef\xbb\xbf").strip()
    try:
        fromstring(content.decode("latin-1"))
    except (ParseError, ValueError):
        raise damaged(sidecar.name, "it is not valid XML") from None


@contextmanager
def _gdal_warnings() -> Iterator[list[str]]:
    messages: list[str] = []
    thread = threading.get_ident()

    def collect(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("rasterio._env")
    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(collect)
    try:
        yield messages
    finally:
        logger.removeFilter(collect)
        logger.setLevel(level)
