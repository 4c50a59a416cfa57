# Modelled after Fieschertal: a run-of-river plant on glacier water, with a storage tunnel and two
# Pelton units. Values marked "published" are from Felix, VAW-Mitteilungen 238, ETH Zürich, 2017.
# Every other value is assumed, so this is no description of the real plant.
format: 1
name: Modelled after Fieschertal

elements:
  storage_tunnel:
    type: gallery
    node: headwater
    bottom: 1639 m              # published: 64,000 m³ from 1639 m to 1643 m
    top: 1644.5 m
    area: 16000 m2              # published: 2,000 m by 8 m
    level: 1642 m
    inflow: 12 m3/s
    travel_time: 5 min          # of a surface wave; the water itself takes an hour
    weir: {crest: 1643 m, width: 20 m}
  penstock:
    type: pipe
    from: headwater
    to: bifurcation
    length: 1350 m              # published
    diameter: [1.95 m, 1.65 m]  # published
    elevation: [[0 m, 1630 m], [150 m, 1622 m], [1270 m, 1126 m], [1350 m, 1123.86 m]]
    roughness: 0.05 mm          # published
    local_loss: 0.5
    wall_thickness: [10 mm, 28 mm]
    wall: {modulus: 210 GPa, rock_modulus: 5 GPa}
    max_pressure: [[0 m, 4 bar], [150 m, 6 bar], [1270 m, 58 bar], [1350 m, 59 bar]]
    fatigue: {detail_category: 71 MPa, stress_concentration: 1.3}
  valve1: &valve
    type: valve
    from: bifurcation
    to: inlet1
    rated_flow: 7.5 m3/s
    rated_head: 0.1 m
    flow_curve: [[0, 0], [0.2, 0.015], [0.4, 0.05], [0.6, 0.13], [0.8, 0.35], [1, 1]]
    closing_time: 60 s
    opening: 1
  valve2: {<<: *valve, to: inlet2}
  branch1: &branch
    type: pipe
    from: inlet1
    to: injectors1
    length: 20 m
    diameter: 1.3 m
    elevation: 1123.86 m
    wave_speed: 1250 m/s
    roughness: 0.05 mm
    max_pressure: 59 bar
  branch2: {<<: *branch, from: inlet2, to: injectors2}
  unit1: &unit
    type: pelton
    node: injectors1
    elevation: 1123.86 m        # published
    rated_head: 509 m           # published
    rated_flow: 7.5 m3/s        # published
    rated_power: 32.8 MW        # published: 32 MW at the terminals
    generator_efficiency: 0.975
    rated_speed: 428.57 rpm     # published
    injectors: 2                # published
    buckets: {count: 20, speed_ratio: 0.469}  # published, with a pitch diameter of 2,090 mm
    flow_curve: [[0, 0], [0.2, 0.22], [0.4, 0.42], [0.6, 0.63], [0.8, 0.83], [1, 1]]
    # Published: the best efficiency is near 20 MW.
    efficiency_curve: [[0.15, 0.82], [0.35, 0.88], [0.62, 0.895], [0.8, 0.889], [1, 0.8758]]
    closing_time: 35 s
    deflector_time: 2 s
    inertia: 110 t m2
    max_speed: 780 rpm
    inlet_valve: valve1
  unit2: {<<: *unit, node: injectors2, inlet_valve: valve2}

# Published: the plant logs these at 1 Hz. Their noise is assumed.
signals:
  u1_needle1: {drives: unit1.needle1, unit: "%", sigma: 0.05}
  u1_needle2: {drives: unit1.needle2, unit: "%", sigma: 0.05}
  u2_needle1: {drives: unit2.needle1, unit: "%", sigma: 0.05}
  u2_needle2: {drives: unit2.needle2, unit: "%", sigma: 0.05}
  headwater_level: {measures: storage_tunnel.level, unit: m, sigma: 0.01}
  top_flow: {measures: penstock.flow@start, unit: m3/s, sigma: 0.06}
  bottom_flow: {measures: penstock.flow@end, unit: m3/s, sigma: 0.03}
  u1_pressure: {measures: branch1.pressure@start, unit: bar, sigma: 0.03}
  u2_pressure: {measures: branch2.pressure@start, unit: bar, sigma: 0.03}
  u1_power: {measures: unit1.power, unit: MW, sigma: 0.05}
  u2_power: {measures: unit2.power, unit: MW, sigma: 0.05}
  # Published: it also has these kinds of sensor for sediment.
  top_turbidity: {measures: water.turbidity, unit: FNU, sigma: 2}
  river_turbidity: {measures: water.upstream_turbidity, unit: FNU, sigma: 2}
  flowmeter_amplitude: {measures: water.acoustic_amplitude, unit: "%", sigma: 0.2}
  densimeter: {measures: water.mixture_density, unit: kg/m3, sigma: 0.1}

condition:
  time_zone: Europe/Zurich
  currency: EUR
  sediment:                     # published, but for the level of the drawdown
    particle_density: 2730 kg/m3
    particle_size: 32 um
    shape_factor: 2
    hard_share: 75 %
    # Laboratory values for a deposit, which is coarser than what passes the units.
    turbidity: {per_concentration: 133 FNU}
    acoustic: {clear_water: 100 %, attenuation: 0.0264, path_length: 2.27 m}
    pressure: {signal: u1_pressure, surface: storage_tunnel}
    cost_per_tonne: 6
    energy_price: 50
    shutdown:
      above: 10 g/l
      delay: 15 min
      restart_below: 5 g/l
      drawdown: {surface: storage_tunnel, below: 1640 m}
  units:
    unit1: &care
      erosion:                  # published, from six seasons of coated runners
        splitter_height: {coefficient: 7.9e-6 mm, velocity_exponent: 3, threshold: 4.9e5}
        splitter_width: {coefficient: 3.4e-6 mm, velocity_exponent: 3, threshold: 5.0e5}
        cut_out: {coefficient: 11.0e-6 mm, velocity_exponent: 3, threshold: 5.1e5}
        bucket_coating: {coefficient: 1.4e-8 mm, velocity_exponent: 3, coating: 0.3 mm}
    unit2: *care
