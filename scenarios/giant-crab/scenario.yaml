# Ziegler, Haddon & Gardner (2007). README.md gives the source of every number.
# A year is the quota year that starts in its March: 2005 is 2005/06.
format: 1
title: Giant crab in Tasmania

parameters:   # the distributions are the priors of the fit, and the draws override them
  R0: {type: log_uniform, lower: 3e4, upper: 1e7}
  M: 0.1
  strength: {members: {first: 1989, last: 2003}, each: {type: lognormal, median: 1, sd: 0.5}}

draws:   # mse fit giant-crab --method bootstrap --out fit
  file: draws.csv
  note: >-
    Like the report's, this bootstrap understates the uncertainty. The catch rates alone do not
    rule out a far larger stock.

operating_model:
  units: {catch: t, weight: kg, size: mm, effort: harvest rate units}
  years: {first: 1989, last: 2005}
  assumptions:
    growth: >-
      The report prints no biology. Moult increments, the intervals between moults above 150 mm and
      moult mortality are assumed, and their uncertainty is in no result.
    weight: Weight at size and maturity are assumed. Mature female biomass stands for egg production.
    selectivity: >-
      Selectivity is assumed, as is the release of half of the legal females. The report estimated
      selectivity from length frequencies that it printed only as figures.
    mortality: Natural mortality (0.1 a year) and the spread of recruitment (log sd 0.5) are assumed.
    recruitment: As in the report, recruitment does not fall with the stock, which flatters high catches.
    indicators: >-
      Regional catch rates and the shares of large and small crabs are simulated, in the past too.
      The two regions sample one population.
    rules: The management plan names the triggers. The responses to them are illustrations.
  sexes: 2
  sizes: {first: 80, last: 245, width: 5}
  cycle:   # eqs. 5.3-5.15
    type: annual
    processes: [spawn, {type: die, share: 0.5}, moult, fish, recruit, {type: die, share: 0.5}]
  moulting:
    max_years: 15
    # 1 + years since the last moult - interval, held between 0 and 1. With a mean interval of 4.5
    # years, half moult after 4 years and the rest after 5.
    probability:
      type: minimum
      of:
        - 1
        - type: maximum
          of:
            - 0
            - type: sum
              of:
                - {type: linear, over: age, intercept: 1, slope: 1}
                - type: product
                  of:
                    - -1
                    - by_sex:   # the mean interval, in years
                        female: {by_size: {120: 3.5, 150: 7, 219: 15}}
                        male: {by_size: {120: 3.5, 150: 4.5, 249: 7.8}}
    mortality: {by_size: {80: 0.02, 250: 0.1}}
  growth:   # in one moult
    type: linear_increment
    small: 80
    large: 180
    at_small: 25
    at_large: {by_sex: {female: 20, male: 25}}
    sd: 4
  weight:
    by_sex:
      female: {type: power, a: 7.04e-7, b: 3}
      male: {type: power, a: 3.29e-8, b: 3.64}
  natural_mortality: M
  spawning:
    sexes: female
    maturity: {type: logistic, x50: 125, to95: 15}
  recruitment:
    relation: constant
    R0: R0
    lag: 0
    size_shares: {by_size: {107.5: 1, 112.5: 0}}   # equally in the first six classes
    strengths: {by_year: strength}
    deviations: {sd: 0.5, centre: median, first_year_class: 2004}
  fishing: {method: pulse}
  fleets:
    traps:
      selectivity: {type: logistic, x50: 140, to95: 20}
      min_size: 150
      max_size: {by_year: {1989: 250, 1999: 215}}   # 250 is above every class
      protected: {by_sex: {female: 0.5, male: 0}}
      catch: {file: data.csv, column: catch}

observations:
  catch_rate: {type: index, fleet: traps, at: before_fishing, data: {file: data.csv, column: catch_rate}}
  east: &region {type: index, fleet: traps, at: before_fishing, first_year: 1995, error: {sd: 0.2, centre: median}}
  west: *region
  over_5_kg:
    type: proportion
    fleet: traps
    of: {by_sex: {female: {type: knife_edge, at: 192}, male: {type: knife_edge, at: 177}}}
    sample_size: 1000
  under_3_kg:
    type: proportion
    fleet: traps
    of: {by_sex: {female: {by_size: {159: 1, 160: 0}}, male: {by_size: {154: 1, 155: 0}}}}
    sample_size: 1000

implementation:
  past_tac: {2000: 103.5, 2001: 103.5, 2002: 103.5, 2003: 103.5, 2004: 62.1, 2005: 62.1}

rules:
  TACC:
    type: constant_catch
    grid: {tac: [51.8, 62.1, 82.8, 103.5]}
  minimum 140 mm:
    type: combined
    parts: [&current {type: constant_catch, tac: 62.1}, {type: size_limit, min_size: 140}]
  maximum 180 mm:
    type: combined
    parts: [*current, {type: size_limit, max_size: 180}]
  males only:
    type: combined
    parts: [*current, {type: size_limit, protected: {female: 1}}]
  # The triggers start from the old TACC, which they cut by a fifth while any is triggered.
  catch and catch-rate triggers:
    type: combined
    parts:
      - {type: low_catch_trigger, <<: &cut {multiplier: 0.8, base_tac: 103.5}}
      - {type: decline_trigger, series: catch_rate, <<: *cut}
      - {type: fall_trigger, series: east, <<: *cut}
      - {type: fall_trigger, series: west, <<: *cut}
  # These cut the TACC in force by a tenth, for good, down to half of the old one at most.
  all triggers, lasting cuts:
    type: combined
    parts:
      - {type: low_catch_trigger, <<: &lasting {multiplier: 0.9, min_tac: 51.8}}
      - {type: decline_trigger, series: catch_rate, <<: *lasting}
      - {type: fall_trigger, series: east, <<: *lasting}
      - {type: fall_trigger, series: west, <<: *lasting}
      - {type: composition_trigger, series: over_5_kg, reference_year: 1996, <<: *lasting}
      - {type: composition_trigger, series: under_3_kg, reference_year: 1996, <<: *lasting}

measures:
  mean_catch: {type: mean, variable: catch}
  rebuilding:
    type: probability
    variable: exploitable
    relative_to: start
    above: 1
    last_years: 1
    caption: The chance that exploitable biomass, under the present limits, ends above that of 2005/06.
  final_exploitable: {type: final, variable: exploitable, relative_to: start}
  final_spawning: {type: final, variable: spawning, relative_to: start}
  quota_changes: {type: change_frequency}

run:
  years: 10
  replicates: 1000
  seed: 1
  fit: {starts: 2, draws: 200}
