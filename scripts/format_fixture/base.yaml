# An invented fishery, with invented data. It is small, and uses as many kinds of key as it can.
format: 1
title: Invented stock

parameters:
  M: 0.25
  steepness: 0.7
  R0: {type: log_uniform, lower: 4e5, upper: 1e7}
  ycs: {2019: 1, 2020: 0.8, 2021: {type: lognormal, mean: 1, cv: 0.3}, 2022: 1.2, 2023: 1, 2024: 1}

operating_model:
  units: {catch: t, weight: kg, size: cm, effort: days}
  years: {first: 2019, last: 2024}
  assumptions: {everything: Every number is invented.}
  areas: [north, Süd]
  area_size: {by_area: {north: 3, other: 1}}
  sexes: 2
  ages: {first: 1, last: 6}
  size_at_age: {type: von_bertalanffy, linf: {by_sex: {female: 60, male: 55}}, k: 0.4}
  size_sd: 4
  weight: {type: power, over: size, a: 1e-5, b: 3}
  natural_mortality: {by_sex: {female: M, male: {type: product, of: [M, 1.1]}}}
  movement: {north: {Süd: 0.1}, Süd: {north: 0.2}}
  spawning:
    sexes: female
    maturity: {by_age: {1: 0, 4: 1}}
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    R0: R0
    strengths: {by_year: ycs}
    deviations: {sd: 0.4, autocorrelation: 0.5, centre: mean}
  fleets:
    trawl:
      selectivity: &trawl {type: logistic, over: age, x50: 2, to95: 1.5}
      catchability: 0.001
      fishing_power: {type: trend, rate: 0.02, after: 2024}
      min_size: 30
      catch:
        file: catch.csv
        column: kg
        axes: {year: season}
        where: {gear: trawl}
        multiplier: 0.001
    anglers:
      managed: false
      areas: [north]
      selectivity: {<<: *trawl, x50: 3}
      catch_basis: numbers
      catch: 5000
      default_catch: 6000

observations:
  cpue:
    type: index
    fleet: trawl
    exponent: 0.9
    data: {file: cpue.csv, column: cpue, format: {decimal: ","}}
    error: {sd: 0.1, centre: median, autocorrelation: 0.3}
  survey:
    type: index
    of: numbers
    by_area: true
    error: {cv: 0.3, centre: mean}
  ages: {type: composition, over: age, fleet: trawl, sample_size: 100, every: 2, extra_lag: 1}

implementation:
  interval: 2
  initial_tac: 120
  effort_error: {type: lognormal, cv: 0.1, centre: mean, bias: 1.05}

economics:
  currency: EUR
  per: kg
  discount_rate: 0.05
  price: {by_size: {30: 2, 60: 4}}
  crew_share: 0.3
  effort_cost: 200
  vessels: {yearly_cost: 4000, capital: 60000, depreciation: 0.02, yearly_effort: 70}

run:
  seed: 7
  fit: {starts: 2, chains: 8, warm_up: 100, max_steps: 40, draws: 10}
