# Modelled after Gletsch-Oberwald: a run-of-river plant that empties the upper part of its steep
# headrace for peak production. Values marked "published" are from Decaix et al., Water 13 (2021)
# 1897. Every other value is assumed, so this is no description of the real plant.
format: 1
name: Modelled after Gletsch-Oberwald

elements:
  forebay:
    type: forebay
    node: intake
    bottom: 1745 m
    top: 1751 m
    area: 500 m2                # published: 2,500 m³ with the settling basin, here up to the weir
    level: 1749.8 m
    weir: {crest: 1750 m, width: 12 m}
    drains_into: headrace
  headrace:
    type: pipe
    from: intake
    to: foot
    length: 2100 m              # published
    diameter: 3.1 m             # derived from published figures
    elevation: [1745 m, 1472 m] # published: a slope of 0.13
    wave_speed: 1100 m/s
    strickler: 70
  penstock:
    type: pipe
    from: foot
    to: manifold
    length: 70 m
    diameter: 1.4 m
    elevation: [1472 m, 1462 m]
    wall_thickness: 16 mm
    wall: {modulus: 210 GPa}
    roughness: 0.1 mm
    max_pressure: 34 bar
    fatigue: {detail_category: 71 MPa, stress_concentration: 1.3}
  branch1: &branch
    type: pipe
    from: manifold
    to: injectors1
    length: 16 m
    diameter: 0.9 m
    elevation: 1462 m
    wave_speed: 1200 m/s
    roughness: 0.1 mm
    max_pressure: 34 bar
  branch2: {<<: *branch, to: injectors2}
  unit1: &unit
    type: pelton
    node: injectors1
    elevation: 1462 m
    rated_head: 287 m           # published
    rated_flow: 2.9 m3/s        # published
    rated_power: 7.5 MW         # published
    rated_speed: 600 rpm
    injectors: 6
    buckets: {count: 21, speed_ratio: 0.48, critical_speed_ratio: 0.54}   # published
    flow_curve: [[0, 0], [0.2, 0.29], [0.4, 0.54], [0.6, 0.74], [0.8, 0.89], [1, 1]]
    closing_time: 30 s
    deflector_time: 1.5 s
    inertia: 13 t m2
    max_speed: 1100 rpm
    governor:
      mode: power
      droop: 4 %                # published
      gain: 3.5                 # chosen so that it qualifies at this droop, as the plant did
      integral_time: 1.35 s
      derivative_time: 0.6 s
      servo_time: 0.3 s
  unit2: {<<: *unit, node: injectors2}

signals:
  u1_needles: {drives: unit1.opening, unit: "%", sigma: 0.05}
  u2_needles: {drives: unit2.opening, unit: "%", sigma: 0.05}
  intake_flow: {drives: forebay.inflow, unit: m3/s, sigma: 0.03}
  grid_frequency: {drives: grid.frequency, unit: Hz, sigma: 0.002}
  water_level: {measures: forebay.level, unit: m, sigma: 0.02}
  foot_pressure: {measures: penstock.pressure@end, unit: bar, sigma: 0.02}
  penstock_flow: {measures: penstock.flow@start, unit: m3/s, sigma: 0.02}
  u1_power: {measures: unit1.power, unit: MW, sigma: 0.02}
  u2_power: {measures: unit2.power, unit: MW, sigma: 0.02}

condition:
  time_zone: Europe/Zurich
  currency: CHF
  units:
    unit1: &care
      lowest_head: 230 m        # published
      costs:
        per_start: {labour: 15, water: 5, failure_risk: 20}
        per_hour: {generating: 6}
        per_reversal: 0.002
        per_stroke: 0.2
    unit2: *care
