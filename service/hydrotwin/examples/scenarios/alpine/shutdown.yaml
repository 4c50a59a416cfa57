name: Both units shut down from full load
duration: 300 s
output_step: 50 ms
schedule: {unit1.opening: 1, unit2.opening: 1}
events:
  - {at: 5 s, action: shutdown, unit: unit1}
  - {at: 5 s, action: shutdown, unit: unit2}
