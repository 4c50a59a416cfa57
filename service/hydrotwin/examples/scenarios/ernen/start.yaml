name: Unit 1 starts from standstill, synchronises and takes load
duration: 150 s
schedule: {valve1.opening: 0, unit1.opening: 0, unit2.opening: 0.8, unit3.opening: 0}
events:
  - {at: 2 s, action: start, unit: unit1, opening: 0.9}
