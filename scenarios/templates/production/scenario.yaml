# A surplus-production model, fitted to catches and catch rates.
#
# data.csv is SIMULATED. Replace it with your own year, catch and cpue: any years, at any scale.
# Every year needs a catch; leave cpue blank where there is none. Then, in this folder:
#
#   mse fit scenario.yaml --out fit                              # open fit/report.html
#   mse run scenario.yaml --draws fit/posterior.nc --out results # open results/report.html
format: 1
title: A surplus-production model

# A parameter with a distribution is estimated, with that as its prior; a plain number is fixed.
# These priors are flat on the log scale, so the mode is the maximum likelihood. With
# "unit: largest_catch", the bounds are multiples of the largest yearly catch in data.csv.
# If the fit says that an estimate lies on a bound, the data do not determine it: give it a prior
# from what else you know, as in r: {type: lognormal, median: 0.3, cv: 0.4}.
parameters:
  r: {type: log_uniform, lower: 0.01, upper: 2}                            # growth rate, per year
  K: {type: log_uniform, lower: 1, upper: 200, unit: largest_catch}        # unfished biomass
  B_init: {type: log_uniform, lower: 0.2, upper: 200, unit: largest_catch} # in the first year

operating_model:
  units: {catch: t, effort: harvest rate units}   # catch is in g, kg, t, kt or lb; only a label here
  assumptions:   # every report shows these; keep them true as you edit
    data: >-
      The data.csv that 'mse new' writes is simulated. Unless it has been replaced, the results
      describe no real fishery.
    objective: >-
      The objective that 'mse new' writes, a risk of at most 5%, is only an example. Unless it has
      been replaced, nobody has agreed to it.
    production: Production follows a Schaefer curve, which peaks at half the unfished biomass.
    cpue: Catch rates are proportional to the biomass at the start of the year.
    variation: Biomass varies about the curve by 5% a year in the future, and not at all in the past.
  production:
    type: schaefer            # or fox, or pella_tomlinson with its shape p
    r: r
    K: K
    initial_biomass: B_init   # if the stock began unfished, delete this line and B_init above
    deviations: {sd: 0.05, centre: mean}
  fleets:
    fishery:
      catch: {file: data.csv, column: catch}   # its years are the history

observations:
  cpue:   # lognormal; the fit finds its catchability and its spread
    type: index
    at: before_fishing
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
