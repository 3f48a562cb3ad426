"""Where the rows of results stand, so that they can be written as GIS layers."""

from collections.abc import Mapping
from dataclasses import dataclass

from withstand.results.result import Sheet
from withstand.study.sites import Site


@dataclass(frozen=True)
class Geography:
    crs: str
    """That of the layers."""
    components: Mapping[str, Site]
    consumers: Mapping[str, Site]
    portfolios: Mapping[str, Mapping[str, Site]]
    """By the name of each one's sheet."""

    def sites_of(self, sheet: Sheet) -> list[Site | None]:
        """By row. Empty unless its rows are components, consumers or assets with a place."""
        known = {
            "id": self.portfolios.get(sheet.name, {}),
            "component": self.components,
            "element": self.components,
            "consumer": self.consumers,
        }
        for column, by_id in known.items():
            if column in sheet.rows and any(
                sites := list(map(by_id.get, sheet.rows[column].tolist()))
            ):
                return sites
        return []
