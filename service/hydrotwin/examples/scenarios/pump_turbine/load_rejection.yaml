name: Full load rejection, into the S of the characteristic
duration: 300 s
output_step: 20 ms
schedule: {unit.opening: 1}
events:
  - {at: 2 s, action: load_rejection, unit: unit}
