# O'Neill, Campbell, Brown & Johnstone (2010). README.md gives the source of every number.
format: 1
title: Spanner crab in Queensland and New South Wales

parameters:
  depletion_2007: 0.4
  steepness: 0.4
  hyperstability: {type: uniform, lower: 0.2, upper: 0.6}

operating_model:
  units: {catch: t, weight: kg, size: cm, effort: harvest rate units, eggs: thousand eggs}
  years: {first: 1960, last: 2007}
  assumptions:
    catch: The catch history is drawn from the paper's outline of it; the series was not printed.
    indices: Both catch rates are simulated, in the past too, about their published means.
    stock: Steepness and the depletion in 2007 are the paper's hypotheses, not estimates.
  sexes: 2
  ages: {first: 0, last: 16, plus_group: false}
  sizes: {first: 0, last: 19}
  growth:
    type: von_bertalanffy
    linf: {by_sex: {female: 12.2, male: 15.6}}
    k: {by_sex: {female: 0.26, male: 0.23}}
    sd: 1
    shrinking: true
  weight:
    by_sex:
      female: {type: power, over: size, a: 0.00022, b: 3.075}
      male: {type: power, over: size, a: 0.00011, b: 3.234}
  natural_mortality: {type: power, over: age, a: 0.64805, shift: 1, b: -0.3}   # 0.277 at age 16
  spawning:
    sexes: female
    maturity: {type: knife_edge, over: size, at: 7}
    fecundity:
      type: maximum
      of: [0, {type: linear, over: size, intercept: -403.94, slope: 55.24}]
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    depletion: {value: depletion_2007, of: exploitable}
    lag: 1
    size_shares: {type: normal, mean: {by_sex: {female: 2.135, male: 2.472}}, sd: 1}
    deviations: {sd: 0.25, centre: median, wave: {amplitude: 0.1, period: 14, peak: 2007}}
  fishing: {method: pulse, timing: 0}
  fleets:
    commercial:
      selectivity: &nets {type: logistic, over: size, x50: 7, to95: 1}
      min_size: 10
      discard_mortality: 0.2
      catch: {file: assumed_catch.csv, column: catch}
    recreational:
      managed: false
      selectivity: *nets
      min_size: 10
      discard_mortality: 0.2
      catch: 0
      default_catch: 5.2

observations:
  fishery:
    type: index
    selectivity: *nets
    first_year: 2000
    average: {value: 1.043, first: 2000, last: 2007}
    error: {sd: 0.17, centre: median}
  survey:
    type: index
    selectivity: *nets
    first_year: 2000
    gaps: [2004]
    average: {value: 13.971, first: 2000, last: 2007}
    error: {sd: 0.26, centre: median}

implementation:
  interval: 2
  initial_tac: 2073
  catch_error: {type: beta, a: 40.316, b: 6.794}

factors:
  depletion:
    "0.2": {overrides: {parameters.depletion_2007: 0.2}}
    "0.4": {overrides: {parameters.depletion_2007: 0.4}}
    "0.6": {overrides: {parameters.depletion_2007: 0.6}}
  catch_rates:
    proportional:
    biased:
      overrides:
        observations.fishery.exponent: hyperstability
        observations.fishery.error.sd: 0.177   # with the fishing power's own 0.05
        observations.fishery.creep:
          type: product
          of:
            - {type: trend, rate: 0.02, after: 2017, until: 2027}
            - {type: trend, rate: 0.02, after: 2037, until: 2047}

rules:
  matrix:
    type: catch_rate_matrix
    fishery: fishery
    survey: survey
    fishery_target: 1.043
    survey_target: 13.971
    baseline_years: [2000, 2007]
    max_tac: 2200
    grid:
      baseline:
        average: {base_tac: 1781}
        adjusted: {base_tac: 1246.7, target_multiplier: 1.3}
      updating: [false, true]
      band: [0.1, 0.2]

measures:
  mean_catch: {type: mean, variable: catch}
  final_biomass: {type: final, variable: exploitable_depletion}
  quota_changes: {type: change_frequency}
  years_closed: {type: probability, variable: tac, below: 1, better: lower}
  risk_below_20_percent: {type: risk, kind: 1, variable: exploitable_depletion, below: 0.2}

run: {years: 50, replicates: 1000, seed: 1}
