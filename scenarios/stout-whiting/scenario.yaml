# O'Neill (2015), appendices III and IV. README.md gives the source of every number.
format: 1
title: Stout whiting in Queensland and New South Wales

parameters:
  M: 0.59
  steepness: 0.7
  B0: 20000

operating_model:
  units: {catch: t, weight: g, size: cm, effort: F}
  years: {first: 1981, last: 2013}
  assumptions:
    catch: The three sectors' catches are drawn from the thesis's outline; they were not printed.
    stock: >-
      The stock's size, steepness, recruitment variation, weight, maturity and selectivity are
      assumed. The thesis has no population model.
    samples: All age and length samples are simulated, in the past too, with assumed errors.
  ages: {first: 0, last: 10}
  size_at_age: {type: von_bertalanffy, linf: 20.579, k: 0.321, t0: -3.168}   # at mid-year
  size_sd: 1.283
  weight: {type: power, over: size, a: 0.01, b: 3}
  natural_mortality: M
  spawning:
    sexes: both
    maturity: {type: knife_edge, over: age, at: 1}
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    B0: B0
    deviations: {sd: 0.3, centre: mean}
  fleets:
    whiting:   # Queensland's T4 sector, the only one under the TAC
      selectivity: &nets {type: logistic, over: age, x50: 0.7, to95: 0.8}
      catch: {file: assumed_catch.csv, column: whiting}
    prawn:   # T1: by-catch, all of which dies
      managed: false
      selectivity: {type: logistic, over: age, x50: 0.3, to95: 0.8}
      catch: {file: assumed_catch.csv, column: prawn}
    new_south_wales:
      managed: false
      selectivity: *nets
      catch: {file: assumed_catch.csv, column: new_south_wales}

observations:
  otoliths:
    type: age_length
    fleet: whiting
    first_year: 1993
    sizes: &classes {first: 10, last: 23, width: 0.5}
    sample_size: 3000
    per_class: 30
    ageing_sd: {type: linear, over: age, intercept: 0.2, slope: 0.05}
  lengths:
    type: composition
    over: size
    fleet: whiting
    first_year: 1993
    sizes: *classes
    sample_size: 200   # an effective size: fish in one box are alike

implementation:
  initial_tac: 1000

factors:
  by_catch:
    steady:
    doubled: {overrides: {operating_model.fleets.prawn.fishing_power: {by_year: {1981: 1, 2014: 2}}}}

rules:
  constant: {type: constant_catch, tac: 1000}
  survival:
    type: survival_ratio
    samples: otoliths
    first_age: 2
    last_age: 8
    baseline_years: [2007, 2012]
    dead_band: 0.05
    max_tac: 1363
    grid:
      method:
        mixture: {estimator: mixture, linf: 20.579, k: 0.321, t0: -3.168, size_sd: 1.283}
        Chapman-Robson: {estimator: chapman_robson, lengths: lengths}
        regression: {estimator: regression, lengths: lengths}
      root: [1, 2, 3]

measures:
  whiting_catch: {type: mean, variable: managed_catch}
  quota_variability: {type: variability, variable: tac}
  final_depletion: {type: final, variable: depletion}
  risk_below_20_percent: {type: risk, kind: 1, variable: depletion, below: 0.2}

run: {years: 30, replicates: 200, seed: 1}
