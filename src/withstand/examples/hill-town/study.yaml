# A storm cuts a feeder, the pumps stop and the tanks drain. Which generator should the town buy?
#
#   withstand run example:hill-town --upgrades
#
# It needs the water extra. The pipes, pumps, tanks and demands are in the EPANET model town.inp.
format: 2
title: A generator for a hill town (synthetic)
description: >
  A made-up town whose two pumping stations hang on one overhead feeder, which a storm cuts at
  midnight. All its values are assumed, so use none of them for a real place.
time: {unit: hour, step: 15 min, horizon: 48 h}

sectors:
  power: {unit: kW, source: assumed}
  water: {network: town.inp, source: assumed}

nodes:
  substation: {sector: power, x: 2200, y: -1200, source: assumed}
  town centre: {sector: power, x: 3200, y: -600, source: assumed}
  river station: {sector: power, x: 200, y: -400, source: assumed}
  hill station: {sector: power, x: 2550, y: 200, source: assumed}
sources:
  grid: {node: substation, capacity: 4000, source: assumed}
  # An id with a colon is that of an element of town.inp, to which the row adds.
  reservoir:works: {label: waterworks}
  tank:low: {label: low reservoir}
  tank:tower: {label: water tower}
links:
  town cable: {origin: substation, destination: town centre, source: assumed}
  river feeder: {origin: substation, destination: river station, source: assumed}
  hill spur: {origin: river station, destination: hill station, source: assumed}
  pump:river: {label: river pump}
  pump:hill: {label: hill pump}
consumers:
  homes and shops: {node: town centre, demand: 2500, source: assumed}
  river motor: {node: river station, demand: 45, source: assumed}
  hill motor: {node: hill station, demand: 18, source: assumed}
  demand:quay: {label: Quay (low district), population: 3600, source: assumed}
  demand:market: {label: Market (low district), population: 5400, source: assumed}
  demand:mill: {label: Mill (low district), population: 3000, source: assumed}
  demand:terrace: {label: Terrace (high district), population: 3000, source: assumed}
  demand:summit: {label: Summit (high district), population: 1800, source: assumed}
dependencies:
  - {dependent: "pump:river", supplier: river motor, source: assumed}
  - {dependent: "pump:hill", supplier: hill motor, source: assumed}

hazards:
  storm: {source: assumed}
damage_states: [down]
restorations:
  - {hazard: storm, state: down, shape: fixed, mean: 24 h, source: assumed}
scenarios:
  storm: {events: [{hazard: storm, damage: {river feeder: down}}], source: assumed}

# The high district loses pressure first, but power for its pump alone drains the low reservoir.
upgrades:
  hill battery: {cost: 25000, set: {"links.pump:hill.backup": 4 h}, excludes: hill generator,
                 source: assumed}
  hill generator: {cost: 40000, set: {"links.pump:hill.backup": 24 h}, source: assumed}
  river generator: {cost: 70000, set: {"links.pump:river.backup": 24 h}, source: assumed}
decision: {budget: 80000, metric: people_hours_low}

analyses:
  recovery: {}
