# A length-structured model, fitted to catches and catch rates.
#
# data.csv is SIMULATED. Replace it with your own year, catch and cpue: any years, at any scale.
# Every year needs a catch; leave cpue blank where there is none. Then, in this folder:
#
#   mse fit scenario.yaml --out fit                              # open fit/report.html
#   mse run scenario.yaml --draws fit/posterior.nc --out results # open results/report.html
#
# The biology below is INVENTED, and catch rates cannot correct it: put in your own stock's before
# you rely on a result. If you also have the lengths of the catch, see with_lengths.yaml.
format: 1
title: A length-structured model

# A parameter with a distribution is estimated, with that as its prior; a plain number is fixed.
# With "unit: largest_catch", the bounds are multiples of the largest yearly catch in data.csv.
parameters:
  B0: {type: log_uniform, lower: 1, upper: 200, unit: largest_catch}   # unfished spawning biomass
  M: {type: lognormal, median: 0.2, cv: 0.2}                           # natural mortality, per year
  steepness: {type: beta, a: 14, b: 6, lower: 0.25}                    # about 0.7
  F_init: {type: lognormal, median: 0.05, sd: 1, upper: 0.5}           # fishing before the data
  selectivity_50: 36      # the length at which half are selected
  selectivity_to95: 8     # the further centimetres until 95% are

operating_model:
  # Weights are g, kg, t, kt or lb. A wrong unit of catch mislabels biomass and scales the recruits.
  units: {catch: t, weight: kg, size: cm, effort: units of F}
  assumptions:   # every report shows these; keep them true as you edit
    data: >-
      The data.csv that 'mse new' writes is simulated. Unless it has been replaced, the results
      describe no real fishery.
    objective: >-
      The objective that 'mse new' writes, a risk of at most 5%, is only an example. Unless it has
      been replaced, nobody has agreed to it.
    biology: >-
      Growth, weight and maturity are invented: an animal that grows to 60 cm and matures at 36 cm.
    priors: Natural mortality is assumed to be near 0.2 a year, and steepness near 0.7.
    selectivity: Selectivity is assumed to be logistic, reaching a half at 36 cm.
    start: The history starts from equilibrium under a fishing mortality assumed to be near 0.05.
    recruitment: >-
      Past recruitment follows the Beverton-Holt curve exactly; future recruitment varies about it
      with an assumed sd of 0.4.
    cpue: Catch rates are proportional to the biomass that the fishery selects.
  sizes: {first: 10, last: 64, width: 3}   # lower bounds; the last gathers all larger animals
  growth: {type: von_bertalanffy, linf: 60, k: 0.25, sd: 2}
  weight: {type: power, a: 1e-5, b: 3}
  natural_mortality: M
  spawning:
    sexes: both
    maturity: {type: logistic, x50: 36, to95: 6}   # by length
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    B0: B0
    size_shares: {type: normal, mean: 15, sd: 2.5}   # the lengths of the recruits
    deviations: {sd: 0.4, centre: mean}
  fleets:
    fishery:
      selectivity: {type: logistic, x50: selectivity_50, to95: selectivity_to95}
      initial_effort: F_init   # if the stock began unfished, delete this line and F_init above
      catch: {file: data.csv, column: catch}   # its years are the history

observations:
  cpue:   # lognormal; the fit finds its catchability and its spread
    type: index
    fleet: fishery
    data: {file: data.csv, column: cpue}

# MSY and E_MSY are each draw's own true values, so the last two rules show what perfect knowledge
# would achieve. For a quota of your own, add a line like: quota: {type: constant_catch, tac: 250}
rules:
  no fishing: no_fishing
  current effort: constant_effort   # that of the last year of the data
  80% of MSY: {type: constant_catch, tac: 0.8 * MSY}
  80% of the effort at MSY: {type: constant_effort, effort: 0.8 * E_MSY}

# Each scores one replicate's future; the report gives the mean over replicates.
measures:
  mean_catch: {type: mean, variable: catch}
  catch_variability: {type: variability, variable: catch}
  final_depletion: {type: final, variable: depletion}
  years above B_MSY: {type: probability, variable: spawning, above: B_MSY}
  # An EXAMPLE objective: in no year more than a 5% chance of being below 20% of the unfished stock.
  # The report opens with the rules that meet it, so put in your own fishery's.
  risk: {type: risk, kind: 3, variable: depletion, below: 0.2, at_most: 0.05}

run: {years: 20, replicates: 1000, seed: 1}
