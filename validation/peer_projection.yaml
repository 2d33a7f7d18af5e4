# The stock that peer_projection.R builds in MSEtool from the same parameters.
format: 1
title: A stock matched to MSEtool

parameters:
  R0: 1e6
  M: 0.3
  steepness: 0.7
  linf: 128
  k: 0.19
  t0: -1.6
  a: 1.34e-8
  b: 3.107
  mature_50: 4
  selected_50: 2.5
  small_area: 0.2       # its share of the grounds
  small_stock: 0.1      # its share of the recruits and of the unfished stock
  leaving: 0.18
  returning: 0.02
  past_F: 0.2
  recruitment_sd: 0.4
  autocorrelation: 0.5
  catch_cv: 0.1
  index_cv: 0.25

operating_model:
  units: {catch: t, weight: t, size: cm}
  assumptions:
    stock: The stock is invented, to compare two programs. It describes no real fishery.
  years: {first: 1, last: 30}
  ages: {first: 0, last: 15}
  areas: [small, large]
  area_size:
    by_area: {small: small_area, large: {type: sum, of: [1, {type: product, of: [-1, small_area]}]}}
  size_at_age: {type: von_bertalanffy, linf: linf, k: k, t0: t0}
  weight: {type: power, over: size, a: a, b: b}
  natural_mortality: M
  movement:
    small: {large: leaving}
    large: {small: returning}
  spawning:
    sexes: both
    maturity: {type: product, of: [{type: logistic, over: age, x50: mature_50, to95: 1}, {type: knife_edge, over: age, at: 1}]}
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    R0: R0
    area_shares:
      by_area: {small: small_stock, large: {type: sum, of: [1, {type: product, of: [-1, small_stock]}]}}
    deviations: {sd: recruitment_sd, autocorrelation: autocorrelation, centre: mean, first_year_class: 1}
  fleets:
    fishery:
      selectivity:
        type: product
        of: [{type: logistic, over: age, x50: selected_50, to95: 1}, {type: knife_edge, over: age, at: 1}]
      allocation: {knowledge: 1}
      effort: past_F

observations:
  catch: {type: catch, error: {cv: catch_cv, centre: mean}}
  survey: {type: index, at: before_fishing, error: {cv: index_cv, centre: mean}}

rules:
  index target: {type: index_target, series: survey, baseline_years: [21, 30]}

run: {years: 20, replicates: 10000, seed: 1}
