"""How to give a unit to a whole column of a table or a layer."""

from withstand.formats.positions import RowPosition
from withstand.formats.yaml import KeyPath
from withstand.study.places import Places


def once_for_the_column(path: KeyPath, unit: str, places: Places) -> str:
    """A sentence to follow another, or nothing for a value that is not in a table's file."""
    for length in range(len(path), 0, -1):
        position = places.rows.get(path[:length])
        if not isinstance(position, RowPosition):
            continue
        keys = ".".join(part for part in path[length:] if isinstance(part, str))
        if keys in ("points", "cascade"):  # the unit is lacking in the heading's own id
            return ""
        if (path[0], position.table, keys) in places.headings:
            return f' For the whole column, write "units: {{{keys}: {unit}}}" beside "columns".'
        column = keys or "intensity"
        return f' In a table\'s file, it may stand once in the heading, as in "{column} ({unit})".'
    return ""
