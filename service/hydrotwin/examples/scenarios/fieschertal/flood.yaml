name: A flood brings 50 g/l of sediment, and the intake is closed
duration: 40 min
output_step: 1 s
schedule:
  unit1.opening: 0.77
  unit2.opening: 0.77
  water.density: [[1 min, 1000 kg/m3], [10 min, 1032 kg/m3]]
  storage_tunnel.inflow: [[15 min, 12 m3/s], [17 min, 0 m3/s]]
