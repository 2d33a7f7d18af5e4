# An invented stock of the size of MSEtool's testOM: ages 0 to 15, two areas, 50 past and 50 future
# years. Its life history and its fishing differ by replicate, over about the same ranges.
format: 1
title: An age-structured benchmark

parameters:
  M: {type: uniform, lower: 0.35, upper: 0.45}
  steepness: {type: uniform, lower: 0.65, upper: 0.85}
  recruitment_sd: {type: uniform, lower: 0.15, upper: 0.3}
  autocorrelation: {type: uniform, lower: 0.1, upper: 0.9}
  linf: {type: uniform, lower: 121, upper: 135}
  k: {type: uniform, lower: 0.16, upper: 0.22}
  t0: {type: uniform, lower: -1.86, upper: -1.41}
  mature_50: {type: uniform, lower: 81, upper: 91}
  mature_to95: {type: uniform, lower: 10, upper: 13}
  fully_selected: {type: uniform, lower: 65, upper: 95}
  leaving: {type: uniform, lower: 0.1, upper: 0.2}
  q: {type: uniform, lower: 0.05, upper: 0.22}
  catch_cv: {type: uniform, lower: 0.1, upper: 0.3}
  index_cv: {type: uniform, lower: 0.1, upper: 0.4}

operating_model:
  units: {catch: t, weight: kg, size: cm, effort: relative effort}
  assumptions:
    stock: The stock is invented, to measure speed. It describes no real fishery.
  years: {first: 1975, last: 2024}
  ages: {first: 0, last: 15}
  areas: [small, large]
  area_size: {by_area: {small: 0.1, large: 0.9}}
  size_at_age: {type: von_bertalanffy, linf: linf, k: k, t0: t0}
  weight: {type: power, over: size, a: 1.34e-5, b: 3.107}
  natural_mortality: M
  movement:   # which keeps a tenth of the unfished stock in the small area
    small: {large: leaving}
    large: {small: {type: ratio, of: [leaving, 9]}}
  spawning:
    sexes: both
    maturity:
      type: product
      of:
        - {type: logistic, over: size, x50: mature_50, to95: mature_to95}
        - {type: knife_edge, over: age, at: 1}
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    R0: 1e6
    deviations: {sd: recruitment_sd, autocorrelation: autocorrelation, centre: mean, first_year_class: 1975}
  fishing: {max_harvest_rate: 0.55}   # an F of 0.8
  fleets:
    fishery:
      selectivity: {type: dome, over: size, peak: fully_selected, left: 25, right: 50}
      catchability: q
      allocation: {knowledge: 1}   # effort follows the fish
      effort: {type: trend, rate: 0.03, after: 1975, until: 1995}

observations:
  catch: {type: catch, error: {cv: catch_cv, centre: mean}}
  survey: {type: index, at: before_fishing, error: {cv: index_cv, centre: mean}}

implementation: {interval: 1}

rules:
  index target: {type: index_target, series: survey, baseline_years: [2015, 2024]}

run: {years: 50, replicates: 10000, seed: 1}
