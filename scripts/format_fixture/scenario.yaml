# The fishery of base.yaml, on the draws that were fitted to it.
format: 1
extends: base.yaml
draws: {file: posterior.nc}

factors:
  productivity:
    usual: {weight: 2}
    low: {overrides: {parameters.steepness: 0.5}, set: robustness}

rules:
  quota: {type: constant_catch, grid: {tac: [50, 100]}, interval: 1}
  refuge:
    type: combined
    parts:
      - {type: constant_effort, effort: 0.8 * E_MSY}
      - {type: effort_cap, cap: 400}
      - {type: closure, areas: [Süd]}
      - {type: size_limit, min_size: 35}
  own: {type: python, function: "own_code.py:follow_index", gain: 0.5}

measures:
  catch: {type: mean, variable: catch, last_years: 2, at_least: 60, caption: Mean landings.}
  rebuilding: {type: final, variable: spawning, relative_to: start, better: higher}
  north: {type: total, variable: catch_by_area, where: {area: north}, years: [2025, 2026]}
  safe: {type: probability, variable: spawning, above: B_MSY}
  risk: {type: risk, kind: 3, variable: depletion, below: 0.6, at_most: 0.1}
  value: {type: npv}
  own: {type: python, function: "own_code.py:largest_catch", units: t}

run: {years: 3, replicates: 4, store: [catch_by_fleet]}
