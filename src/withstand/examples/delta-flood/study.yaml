# From three flood maps and a GeoPackage to the annual loss and the best flood walls:
#
#   withstand run example:delta-flood --upgrades
#
# It needs the gis extra. The maps and layers are synthetic, made by docs/make_delta_flood.py.
format: 2
title: Flood walls for a delta town (synthetic)
description: >
  A made-up town whose power and water depend on plant by a river. Its maps are synthetic and all
  its values are assumed, so use none of them for a real place.

sectors:
  power: {unit: MW, value_of_lost_load: 4000, source: assumed}
  water: {unit: m3/h, value_of_lost_load: 60, source: assumed}

nodes:
  file: town.gpkg#plant
  columns: {id: NAME, sector: SECTOR, type: KIND, value: VALUE, height_above_ground: PLINTH}
  units: {height_above_ground: m}
  values: {source: synthetic}
links: town.gpkg#mains  # joined by their ends
consumers: {file: town.gpkg#districts, tolerance: 800 m}  # each on the nearest node of its sector
sources:
  grid: {node: grid intake, capacity: 40, reliable: true, source: assumed}
  river: {node: river works, capacity: 240, reliable: true, source: assumed}
  wells: {node: hill wells, capacity: 80, reliable: true, source: assumed}
dependencies:
  - {dependent: river, supplier: quay substation, source: assumed}
  - {dependent: wells, supplier: hill substation, source: assumed}

hazards:
  flood:
    measure: flood depth
    unit: m
    maps:
      10 years: {file: depth-10.tif, recedes_after: 12 h}
      100 years: {file: depth-100.tif, recedes_after: 2 days}
      1000 years: {file: depth-1000.tif, recedes_after: 4 days}
    map_defaults: {no_data: dry}
    interpolation: linear
    source: synthetic

damage_states: [flooded]
fragilities:
  - {hazard: flood, state: flooded, median: 0.5 m, dispersion: 0.4, source: assumed}
damage_curves:
  - {type: substation, hazard: flood, points: {0.5 m: 8%, 1 m: 15%, 3 m: 35%}, source: assumed}
  - {type: waterworks, hazard: flood, points: {0.5 m: 5%, 1 m: 12%, 3 m: 30%}, source: assumed}
  - {type: pump station, hazard: flood, points: {0.5 m: 20%, 1.5 m: 40%}, source: assumed}
restorations:
  - {hazard: flood, state: flooded, shape: lognormal, mean: 4 days, deviation: 2 days,
     basis: crew-work, source: assumed}
crews: 1

upgrades:
  quay wall: {cost: 450000, set: {nodes.quay substation.flood_wall: 2.5 m}, source: assumed}
  mill wall: {cost: 400000, set: {nodes.mill substation.flood_wall: 2.5 m}, source: assumed}
  works wall: {cost: 900000, set: {nodes.river works.flood_wall: 2.5 m}, source: assumed}
  pumps wall: {cost: 1200000, set: {nodes.marsh pumps.flood_wall: 2.5 m}, source: assumed}
decision: {discount_rate: 3.5%, life: 50 years}

analyses:
  annual_loss: {samples: 256}
