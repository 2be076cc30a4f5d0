format: 1
track: double
operating_hours: 19
closures: [01:00-04:00]
limits: {risk: 0.02, max_wait: 9, max_total_wait: 900, slow_path_use: 0.8}
buffer: 1
x-halt: &halt {dwell: {b: 1}, loop: shared}
trains:
  - {name: a, share: 0.2, speed: 120, stops: [A, D], headway: 2, share_range: [0.1, 0.5]}
  - {name: b, share: 0.3, speed: 90, dwell: 30s, waits_at: stops, stops: [C], spread: 0.6}
  - {name: c, share: 0.5, speed: 60, from: B, to: E, supplement: 5%}
stations:
  - {name: A, km: 0}
  - {name: B, km: 5, run: {a: 3}, run_up: 4, <<: *halt}
  - {name: C, km: 12, loop: separate, sidings: 2, upgrade_cost: 4}
  - {name: D, km: 20, track: single, loop: shared, peak: {dwell_sd: 5s}}
  - {name: E, km: 26, track: single}
