name: Both units go from a tenth to full opening
duration: 300 s
output_step: 50 ms
schedule:
  unit1.opening: [[5 s, 0.1], [25 s, 1]]
  unit2.opening: [[5 s, 0.1], [25 s, 1]]
