name: From no load to full opening in 95 s, as in the record
duration: 600 s
output_step: 100 ms
schedule:
  unit.opening: [[10 s, 0.07], [105 s, 1]]
