name: A drop of 100 mHz, answered with 15 MW/Hz
duration: 10 min
output_step: 100 ms
schedule:
  unit1.power_setpoint: 13 MW
  unit2.opening: 0
  unit3.opening: 0
  grid.frequency: [[5 s, 50 Hz], [10 s, 49.9 Hz]]
