# Invented totals of Alpine after half a year, laid over a fresh condition report.
since: 1736000000
t: 1751000000
counted_hours: 4100
coverage: 0.984
currency: CHF
pipes:
  penstock:
    damage: 0.012
    worst_position_m: 900
    remaining_years: 41
    sections:
      - &section {position_m: 0, damage: 0.008, counted: 0, cycles: 1e4, largest_range_pa: 4e7}
      - {<<: *section, position_m: 450, damage: 0.003}
      - {<<: *section, position_m: 900, damage: 0.012}
    crack: {position_m: 450, depth_m: 0.002, critical_depth_m: 0.009, remaining_years: 12}
units:
  unit1:
    mode: generating
    running_hours: 3200
    damage: 0.021
    remaining_years: 23
    lowest_head_m: 430
    zones:
      - {name: <img src=x>, load: [0.2, 0.5], head_m: null, harmful: true, hours: 200}
      - {name: best, load: [0.7, 1.0], head_m: [460, 500], harmful: false, hours: 3000}
    chart:
      - {load: [0.3, 0.35], head_m: [489.6, 499.2], hours: 200}
      - {load: [0.8, 0.85], head_m: [480, 489.6], hours: 3000}
    costs: {total: 9e4, per_start: 140, start_items: {}, per_hour: {generating: 21}}
    efficiency:
      index: 0.894
      flow_from: penstock_flow
      change: -0.0055
      uncertainty: 0.001
      reference: []
      ramp_tests: []
      days:
        - &day {day: "2025-06-01", change: 0.0002, uncertainty: 0.001, minutes: 600, status: final}
        - {<<: *day, day: "2025-06-14", change: -0.002}
        - {<<: *day, day: "2025-06-26", change: -0.0055}
    particle_load: 410
    erosion:
      splitter: {depth_m: 0.0012, low_m: 0.0006, high_m: 0.0024, coating_left: 0.4}
sediment:
  concentration_g_l: 11.2
  source: density
  readings_g_l: {turbidity: 7.5}
  water_density: 1007
  load_t: 52000
  coverage: 0.97
  break_even_g_l: 9
  shutdown_above_g_l: 10
  advice: shut_down
