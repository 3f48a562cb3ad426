"""A network from lines: links are joined by their ends, and sources and consumers by their places.

This module can be imported without the `gis` extra.
"""

from typing import Any

from withstand.core.errors import InputError
from withstand.formats.gis import libraries
from withstand.study.line_networks.rows import ATTACHED, ENDS, Feature, features_of
from withstand.study.places import Problems


def join_network(data: dict[str, Any], problems: Problems) -> None:
    """On expanded data. It fills in `origin`, `destination`, `length` and `node`."""
    links = features_of(data, "links", lacking=(*ENDS, "length"))
    links = [link for link in links if link.geometry and (link.crs or not link.has(*ENDS))]
    attached = [row for table in ATTACHED for row in features_of(data, table, lacking=("node",))]
    attached = [row for row in attached if row.crs]
    rows: list[Feature] = [*links, *attached]
    if not rows:
        return
    try:
        libraries.require(problems.places.describe(rows[0].path))
    except InputError as error:
        problems.include(error)
    else:
        from withstand.study.line_networks.joining import join

        join(data, links, attached, problems)
    for row in rows:
        # What could not be joined has its error, and the schema need not add another.
        for key in ENDS if row.table == "links" else ("node",):
            if problems.errors and not row.has(key):
                problems.doubt((*row.path, key))
