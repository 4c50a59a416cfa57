name: A drop of 200 mHz, answered at 4% droop
duration: 120 s
schedule:
  unit1.power_setpoint: 5 MW
  unit2.opening: 0
  grid.frequency: [[5 s, 50 Hz], [10 s, 49.8 Hz]]
