# O'Neill, Leigh, Wang, Braccini & Ives (2014). README.md gives the source of every number.
format: 1
title: Eastern king prawn, New South Wales and Queensland

parameters:
  # Table 8
  logit_steepness: {type: normal, mean: -0.568, sd: 0.089}
  recruits:   # unfished
    nsw_south: {type: lognormal, median: 1.335e8, sd: 0.206}
    nsw_central: {type: lognormal, median: 3.225e8, sd: 0.103}
    nsw_north: {type: lognormal, median: 0.066e8, sd: 0.48}
    qld_inshore: {type: lognormal, median: 5.884e8, sd: 0.083}
  recruitment_peak:   # November is month 1
    nsw_south: {type: normal, mean: 4.361, sd: 0.141}
    nsw_central: {type: normal, mean: 1.918, sd: 0.153}
    nsw_north: {type: normal, mean: -1.165, sd: 0.259}
    other: {type: normal, mean: 1.949, sd: 0.112}
  concentration_nsw: {type: normal, mean: 1.573, sd: 0.132}
  concentration_qld: {type: normal, mean: 0.819, sd: 0.071}
  l50_south: {type: normal, mean: 20.671, sd: 0.661}
  l50_middle: {type: normal, mean: 24.483, sd: 0.731}
  l50_offshore: {type: normal, mean: 35.551, sd: 0.193}
  selectivity_slope: {type: normal, mean: 0.921, sd: 0.027}
  monthly_M: {type: normal, mean: 0.184, sd: 0.005}
  logit_northward: {type: normal, mean: 0.939, sd: 0.281}
  catchability_amplitude: {type: normal, mean: 0.196, sd: 0.012}
  catchability_peak:   # 4 + (6 / pi) arctan(theta)
    nsw_south: {type: normal, mean: 3.184, sd: 0.441}
    nsw_central: {type: normal, mean: 5.720, sd: 0.174}
    nsw_north: {type: normal, mean: 2.626, sd: 0.295}
    qld_inshore: {type: normal, mean: 4.917, sd: 0.461}
    qld_offshore_south: {type: normal, mean: 2.711, sd: 0.160}
    qld_offshore_north: {type: normal, mean: 3.347, sd: 0.303}

  # Table 2; each sd is the width of the 95% interval over 3.92
  labour: {type: normal, mean: 0.29, sd: 0.0485, lower: 0}
  packaging: {type: normal, mean: 0.41, sd: 0.0663, lower: 0}
  repairs_nsw: {type: lognormal, median: 288.63, sd: 0.185}
  repairs_qld: {type: lognormal, median: 407.46, sd: 0.123}
  fuel:
    nsw_south: {type: normal, mean: 526.79, sd: 25.4}
    nsw_central: {type: normal, mean: 526.4, sd: 25.0}
    nsw_north: {type: normal, mean: 526.11, sd: 25.4}
    qld_inshore: {type: normal, mean: 546.35, sd: 26.3}
    qld_offshore_south: {type: normal, mean: 563.1, sd: 26.4}
    qld_offshore_north: {type: normal, mean: 760.19, sd: 26.5}
  incidentals: {type: normal, mean: 44.26, sd: 11.0, lower: 0}
  vessel_cost_nsw: {type: lognormal, median: 28637, sd: 0.0988}
  vessel_cost_qld: {type: lognormal, median: 46170, sd: 0.0804}
  capital_nsw: {type: lognormal, median: 255330, sd: 0.145}
  capital_qld: {type: lognormal, median: 673590, sd: 0.100}
  prawn_share_nsw: {type: normal, mean: 0.5, sd: 0.051, lower: 0, upper: 1}
  prawn_share_qld: {type: normal, mean: 0.67, sd: 0.0485, lower: 0, upper: 1}
  by_product:
    nsw_south: {type: normal, mean: 195.91, sd: 7.02}
    nsw_central: {type: normal, mean: 211.42, sd: 17.1}
    nsw_north: {type: normal, mean: 112.87, sd: 6.11}
    qld_inshore: {type: normal, mean: 221.89, sd: 66.9, lower: 0}
    qld_offshore_south: {type: normal, mean: 122.26, sd: 35.7, lower: 0}
    qld_offshore_north: {type: normal, mean: 62.91, sd: 30.6, lower: 0}
  days_nsw: {type: normal, mean: 42, sd: 4.85, lower: 1}
  days_qld: {type: normal, mean: 74, sd: 4.34}
  interest: {type: lognormal, median: 0.05, sd: 0.191}
  depreciation: {type: uniform, lower: 0.02, upper: 0.037}

  # Cases: the factor below raises the first three; Table 9 also doubles the last
  power_rise: 0
  variable_cost_rise: 0
  fixed_cost_rise: 0
  days_multiplier: 1

operating_model:
  units: {catch: t, weight: g, size: mm, effort: boat-days}
  years: {first: 1991, last: 2010}
  assumptions:
    parameters: >-
      Parameters are drawn independently from their published standard errors and intervals. They
      lack the posterior's correlations.
    growth: >-
      Growth is assumed, and is the same in every region and month: towards 60 mm for females and
      45 mm for males, with k = 2 a year.
    movement: >-
      Movement is assumed: about 1 km a day northward, and a tenth a month from Queensland's inshore
      to its southern offshore waters.
    effort: >-
      The history is assumed: 27,000 boat-days a year, then 24,000 in 2010. Effort is even over the
      months, 70% of it is in Queensland, and half of what a closure displaces is fished elsewhere.
    catchability: >-
      Catchability is calibrated, so that the status quo gives the published 110 kg a boat-day in
      each region.
    prices: Prices are assumed, from $8 a kg at 20 mm to $20 at 50 mm, and 10% more in December.
    thresholds: The triggers know each replicate's own catch rates at MSY and MEY without error.
  areas: [nsw_south, nsw_central, nsw_north, qld_inshore, qld_offshore_south, qld_offshore_north]
  area_size: 1   # catchability is per region
  sexes: 2
  sizes: {first: 0.5, last: 74.5}   # their middles are 1 to 75 mm
  cycle: {type: monthly, first_month: nov, processes: [recruit, spawn, fish, grow, move]}
  growth:
    type: von_bertalanffy
    linf: {by_sex: {female: 60, male: 45}}
    k: 2
    sd: {by_sex: {female: 2.277, male: 2.069}}
  movement:
    nsw_south: {nsw_central: 0.07}
    nsw_central: {nsw_north: 0.27}
    nsw_north: {qld_inshore: 0.135, qld_offshore_south: 0.135}
    qld_inshore:
      qld_offshore_south: &offshore 0.1
      qld_offshore_north:
        type: ratio
        of:
          - {type: product, of: [*offshore, &odds {type: exp, of: logit_northward}]}
          - {type: sum, of: [1, *odds]}
    qld_offshore_south: {qld_offshore_north: 0.08}
  weight:
    by_sex:
      female: {type: power, a: 0.0021, b: 2.6333}
      male: {type: power, a: 0.0017, b: 2.7005}
  natural_mortality: {type: product, of: [12, monthly_M]}
  spawning:
    sexes: female
    maturity:
      type: product
      of:
        - {type: logistic, x50: {by_area: [40, 40, 38, 40, 38, 38]}, to95: {by_area: [5, 5, 7, 5, 7, 7]}}
        - {by_area: [0.15, 0.33, 0.6, 0.6, 0.6, 0.75]}   # the share that spawns
    fecundity: {type: exp, of: {type: linear, intercept: 10.94373, slope: 0.0458214}}
  recruitment:
    relation:
      type: beverton_holt
      steepness:
        type: ratio
        of: [&steepness_odds {type: exp, of: logit_steepness}, {type: sum, of: [1, *steepness_odds]}]
    R0:
      type: sum
      of:
        - &south recruits[nsw_south]
        - &central recruits[nsw_central]
        - &north recruits[nsw_north]
        - &inshore recruits[qld_inshore]
    area_shares: {by_area: [*south, *central, *north, *inshore, 0, 0]}
    step_shares:
      type: von_mises
      peak: {by_area: recruitment_peak}
      concentration:
        by_area: {qld_inshore: concentration_qld, other: concentration_nsw}
    size_shares: {type: lognormal, median: 22, sd: 0.253}
    deviations: {sd: 0.115, centre: median}
  fishing: {method: pulse}
  fleets:
    trawl:
      selectivity:
        type: logistic
        x50: {by_area: [l50_south, l50_middle, l50_middle, l50_middle, l50_offshore, l50_offshore]}
        slope: selectivity_slope
      catchability:
        type: product
        of:
          - {file: catchability.csv, column: catchability}
          - type: exp
            of: {type: cosine, amplitude: catchability_amplitude, peak: {by_area: catchability_peak}}
      fishing_power: {type: trend, rate: power_rise, after: 2010}
      allocation:
        pattern: {by_area: [8.7, 14.1, 7.2, 23.33, 23.33, 23.33]}
        reallocated: 0.5
      effort: {file: assumed_effort.csv, column: effort}

observations:
  catch_rate:
    type: catch_rate
    by_area: true
    by_step: true
    error: {sd: {by_area: [0.34, 0.39, 0.24, 0.33, 0.18, 0.16]}, centre: median}

implementation:
  effort_error: {type: beta, a: 18, b: 2}

economics:
  currency: AUD
  per: kg
  discount_rate: interest
  price:
    type: product
    of:
      - {by_size: {20: 8, 50: 20}}
      - {type: sum, of: [1, {type: cosine, amplitude: 0.1, peak: 2}]}
  by_product: {by_area: by_product}
  crew_share: labour
  landing_cost:
    type: product
    of: [packaging, &variable_trend {type: trend, rate: variable_cost_rise, after: 2010}]
  effort_cost:
    type: product
    of:
      - *variable_trend
      - type: sum
        of:
          - {by_area: [repairs_nsw, repairs_nsw, repairs_nsw, repairs_qld, repairs_qld, repairs_qld]}
          - {by_area: fuel}
          - incidentals
  vessels:
    yearly_cost:
      type: product
      of:
        - &fixed_trend {type: trend, rate: fixed_cost_rise, after: 2010}
        - by_area: [vessel_cost_nsw, vessel_cost_nsw, vessel_cost_nsw,
                    vessel_cost_qld, vessel_cost_qld, vessel_cost_qld]
    capital:
      type: product
      of:
        - *fixed_trend
        - by_area: [capital_nsw, capital_nsw, capital_nsw, capital_qld, capital_qld, capital_qld]
    depreciation: depreciation
    share:
      by_area: [prawn_share_nsw, prawn_share_nsw, prawn_share_nsw,
                prawn_share_qld, prawn_share_qld, prawn_share_qld]
    yearly_effort:
      type: product
      of:
        - days_multiplier
        - by_area: [days_nsw, days_nsw, days_nsw, days_qld, days_qld, days_qld]

factors:
  costs:   # and fishing power
    constant:
    rising:
      overrides:
        parameters.power_rise: 0.03
        parameters.variable_cost_rise: 0.03
        parameters.fixed_cost_rise: 0.03

rules:   # Table 7
  1 status quo:
    type: combined
    parts:
      - &status_quo {type: constant_effort, effort: 30000}
      - {type: closure, areas: [qld_inshore], steps: [oct]}
  2 January, south and inshore:
    type: combined
    parts: [*status_quo, {type: closure, areas: [nsw_south, qld_inshore], steps: [jan]}]
  3 January, Queensland:
    type: combined
    parts:
      - *status_quo
      - {type: closure, areas: [qld_inshore, qld_offshore_south, qld_offshore_north], steps: [jan]}
  4 January, all:
    type: combined
    parts: [*status_quo, &january {type: closure, steps: [jan]}]
  5 E_MEY, January:
    type: combined
    parts: [*status_quo, &mey_cap {type: effort_cap, cap: 8000}, *january]
  6 E_MSY, MSY trigger:
    type: combined
    parts:
      - &msy_effort {type: constant_effort, effort: 38000}
      - &msy_trigger
        {type: catch_rate_closure, series: catch_rate, below: catch_rate_MSY, always_open: [nov, dec]}
  7 E_MEY, MSY trigger:
    type: combined
    parts: [*status_quo, *mey_cap, *msy_trigger]
  8 E_MSY, MEY trigger:
    type: combined
    parts: [*msy_effort, &mey_trigger {<<: *msy_trigger, below: catch_rate_MEY_variable}]
  9 E_MEY, MEY trigger:
    type: combined
    parts: [*status_quo, *mey_cap, *mey_trigger]

measures:
  harvest: {type: mean, variable: catch}
  effort: {type: mean, variable: effort}
  npv: {type: npv}
  catch_rate: {type: mean, variable: catch_rate}
  final_eggs: {type: final, variable: depletion}
  final_biomass: {type: final, variable: exploitable_depletion}

run:
  years: 10
  replicates: 1000
  seed: 1
  reference_points: {year: 2020}
