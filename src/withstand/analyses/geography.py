"""Where a study's components, consumers and assets stand, for the layers of its results."""

from withstand.formats.gis import libraries
from withstand.formats.gis.sites import WGS84
from withstand.results.geography import Geography
from withstand.study.maps import map_uses
from withstand.study.schema.format2 import Format2Study
from withstand.study.sites import component_rows, component_sites, site_of, sites_of_assets


def geography_of(study: Format2Study) -> Geography | None:
    """None unless the study has a coordinate system or a map, and the `gis` extra is there."""
    inventories = {
        f"assets-{number}": portfolio.inventory
        for number, portfolio in enumerate(study.portfolios.values(), start=1)
        if portfolio.inventory and (portfolio.inventory.crs or portfolio.map)
    }
    rows = [*(row for _, row in component_rows(study)), *study.consumers.values()]
    stated = (row.crs for row in (study, *rows, *inventories.values()))
    crs = next(filter(None, stated), WGS84 if any(map_uses(study)) else None)
    if crs is None or not libraries.is_installed():
        return None
    consumers = {
        name: site_of(row, study.nodes, study.crs) for name, row in study.consumers.items()
    }
    return Geography(
        crs=crs,
        components=component_sites(study),
        consumers={name: site for name, site in consumers.items() if site},
        portfolios={name: sites_of_assets(inventory) for name, inventory in inventories.items()},
    )
