# An invented orchard. The home block lies round the base. The far block is too far for a round
# trip, so the drones that serve it recharge on the pad there.
version: 1
name: Example orchard
crs: local  # x and y are metres east and north of the origin
origin: {lat: 47.3977, lon: 8.5456}
base: {x: 0, y: 0, elevation_m: 488}
sensors: orchard-sensors.csv
# Each has one lithium-ion cell, which is topped up often and never quite filled.
sensor_defaults: {voltage_v: 3.6, chemistry: li-ion, fill_to: 0.8, taper_from: 0.8}
pads:
  - {id: far-pad, x: 1950, y: 520, spots: 2}
no_fly:
  - name: farmyard
    polygon: [[520, 60], [760, 60], [800, 330], [560, 380]]
  - {name: radio mast, x: 110, y: 400, radius_m: 60}
wind: {speed_mps: 3, from_deg: 250, gust_mps: 1}
fleet:
  count: 3
  battery_wh: 40
  reserve: 0.2
  hover_w: 200
  cruise_w: 185
  cruise_speed_mps: 10
  cruise_height_m: 20
  recharge_w: 200
  # Chargers that have flown deliver about 5 W at 35%, and 4 W when they are 15 cm off. That needs
  # a landing on a beacon.
  charge_mode: land
  charger_w: 14
  charger_efficiency: 0.35
  charger_reach_m: 0.3
  positioning: beacon
  charger_feedback: true
