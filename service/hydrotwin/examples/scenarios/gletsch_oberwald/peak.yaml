name: Peak production from the forebay and the headrace, down to the efficiency cliff
duration: 34 min
output_step: 1 s
schedule:
  forebay.inflow: 0.5 m3/s
  unit1.opening: [[0 s, 0.06], [10 s, 0.06], [70 s, 0.7]]
  unit2.opening: [[0 s, 0.06], [10 s, 0.06], [70 s, 0.7]]
