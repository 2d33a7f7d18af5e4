# Plaganyi & Butterworth (2005), the reference case. README.md gives the source of every number.
format: 1
title: Abalone in zones A to D of South Africa

parameters:
  B0: {A: 11928, B: 6186, CNP: 2364, CP: 4523, D: 7895}
  mu: 0.118
  steepness: 0.7
  migration: 0.0592     # 100 times the printed value: see README.md
  failure_goes_on: 1    # 0 ends the recruitment failure after 2005
  poaching: 1           # future poaching, as a multiple of the mean of 2003 and 2004

operating_model:
  units: {catch: t, weight: g, size: mm, effort: harvest rate units}
  years: {first: 1951, last: 2005}
  assumptions:
    catch: >-
      The catch histories were not printed. These are calibrated so that the published depletions
      appear, and are not the real catches.
    migration: >-
      Movement offshore is 100 times the printed rate, as the published depletions require.
    failure: >-
      In zones C and D, mortality at age 0 rises exponentially from 1990 to its published maximum,
      and stays there. The curve was not printed.
    recruitment: Future year classes vary, alike in all zones, with an assumed spread of 0.4.
  areas:
    [A_inshore, A_offshore, B_inshore, B_offshore, CNP_inshore, CNP_offshore,
     CP_inshore, CP_offshore, D_inshore, D_offshore]
  stocks:
    A: {areas: [A_inshore, A_offshore], B0: "B0[A]"}
    B: {areas: [B_inshore, B_offshore], B0: "B0[B]"}
    CNP: {areas: [CNP_inshore, CNP_offshore], B0: "B0[CNP]"}
    CP: {areas: [CP_inshore, CP_offshore], B0: "B0[CP]"}
    D: {areas: [D_inshore, D_offshore], B0: "B0[D]"}
  ages: {first: 0, last: 15, mean_age: true}
  cycle:   # the year starts in October, and the catch is taken after its first quarter
    type: seasons
    steps:
      spring: {duration: 0.25, processes: [spawn, recruit, {type: sample, name: start}, move, die]}
      rest: {duration: 0.75, processes: [fish, age]}
  size_at_age:
    type: von_bertalanffy
    linf: 172.76
    k: 0.186
    t0: {by_step: {spring: 0, rest: -0.25}}   # animals are a quarter of a year older when caught
  weight: {type: power, over: size, a: 0.000098, b: 3.1549}
  natural_mortality:
    type: maximum
    of:
      - {type: sum, of: [mu, {type: power, over: age, a: 0.2, shift: 1, b: -1}]}
      - type: product   # the recruitment failure
        of:
          - by_age: {0: 1, 1: 0}
          - by_area: {A_inshore: 0, A_offshore: 0, B_inshore: 0, B_offshore: 0, other: 1}
          - by_year: {1951: 1, 2006: failure_goes_on}
          - type: minimum
            of:
              - 9.99998
              - type: product
                of:
                  - {type: sum, of: [mu, 0.2]}
                  - {type: trend, rate: 0.27928, after: 1989, until: 2020}   # exp(0.2463) - 1
  movement:
    A_inshore:
      A_offshore: &offshore {type: product, of: [migration, {type: knife_edge, over: age, at: 5}]}
    B_inshore: {B_offshore: *offshore}
    CNP_inshore: {CNP_offshore: *offshore}
    CP_inshore: {CP_offshore: {type: product, of: [0.5, *offshore]}}
    D_inshore: {D_offshore: *offshore}
  spawning:
    sexes: both
    maturity: {by_age: {3: 0, 7: 1}}
  recruitment:
    relation: {type: beverton_holt, steepness: steepness}
    area_shares: {by_area: [0.9, 0.1, 0.9, 0.1, 0.9, 0.1, 0.9, 0.1, 0.9, 0.1]}
    deviations: {sd: 0.4, centre: mean}
  fishing: {method: pulse, timing: 0}
  fleets:
    commercial_A: &commercial
      selectivity:
        type: product
        of:
          - {type: knife_edge, over: age, at: 8}
          - {type: logistic, over: age, x50: 8.99933, slope: 593.943}
          - {type: exp, of: {type: linear, over: age, intercept: 0.0079024, slope: -0.0007184}}
      areas: [A_inshore, A_offshore]
      catch: {file: calibrated_catch.csv, column: commercial, where: {zone: A}}
    commercial_B:
      <<: *commercial
      areas: [B_inshore, B_offshore]
      catch: {file: calibrated_catch.csv, column: commercial, where: {zone: B}}
    commercial_CNP:
      <<: *commercial
      areas: [CNP_inshore, CNP_offshore]
      allocation:   # offshore only, from 1967
        pattern: {by_year: {1951: 1, 1967: {by_area: {CNP_inshore: 0, other: 1}}}}
      catch: {file: calibrated_catch.csv, column: commercial, where: {zone: CNP}}
    commercial_CP:
      <<: *commercial
      areas: [CP_inshore, CP_offshore]
      catch: {file: calibrated_catch.csv, column: commercial, where: {zone: CP}}
    commercial_D:
      <<: *commercial
      areas: [D_inshore, D_offshore]
      catch: {file: calibrated_catch.csv, column: commercial, where: {zone: D}}

    recreational_A: &recreational
      managed: false
      catch_basis: numbers
      selectivity:
        type: product
        of:
          - {type: knife_edge, over: age, at: 8}
          - {type: logistic, over: age, x50: 8.95777, slope: 3.51806}
          - {type: exp, of: {type: linear, over: age, intercept: 0.0085382, slope: -0.0007762}}
      default_catch: 0
      areas: [A_inshore]
      catch: {file: calibrated_catch.csv, column: recreational, where: {zone: A}}
    recreational_B:
      <<: *recreational
      areas: [B_inshore]
      catch: {file: calibrated_catch.csv, column: recreational, where: {zone: B}}
    recreational_CNP:
      <<: *recreational
      areas: [CNP_inshore]
      catch: {file: calibrated_catch.csv, column: recreational, where: {zone: CNP}}
    recreational_CP:
      <<: *recreational
      areas: [CP_inshore]
      catch: {file: calibrated_catch.csv, column: recreational, where: {zone: CP}}
    recreational_D:
      <<: *recreational
      areas: [D_inshore]
      catch: {file: calibrated_catch.csv, column: recreational, where: {zone: D}}

    poaching_A: &poaching
      managed: false
      catch_basis: numbers
      selectivity:
        type: product
        of:
          - {type: knife_edge, over: age, at: 3}
          - {type: logistic, over: age, x50: 4.99633, slope: 348.232}
          - {type: exp, of: {type: linear, over: age, intercept: 0.0008679, slope: -0.0000789}}
      areas: [A_inshore]
      catch: {file: calibrated_catch.csv, column: poaching, where: {zone: A}}
      default_catch: {type: product, of: [poaching, 2698420]}
    poaching_B:
      <<: *poaching
      areas: [B_inshore]
      catch: {file: calibrated_catch.csv, column: poaching, where: {zone: B}}
      default_catch: {type: product, of: [poaching, 226187]}
    poaching_CNP:
      <<: *poaching
      areas: [CNP_inshore]
      catch: {file: calibrated_catch.csv, column: poaching, where: {zone: CNP}}
      default_catch: {type: product, of: [poaching, 109015]}
    poaching_CP:
      <<: *poaching
      areas: [CP_inshore]
      catch: {file: calibrated_catch.csv, column: poaching, where: {zone: CP}}
      default_catch: {type: product, of: [poaching, 86626]}
    poaching_D:
      <<: *poaching
      areas: [D_inshore]
      catch: {file: calibrated_catch.csv, column: poaching, where: {zone: D}}
      default_catch: {type: product, of: [poaching, 123401]}

implementation:
  initial_tac: 175

factors:
  poaching:
    current:
    halved: {overrides: {parameters.poaching: 0.5}}
    stopped: {overrides: {parameters.poaching: 0}}

rules:   # a TAC is shared among the zones as the catch of 2005 was
  closed: no_fishing
  quota: {type: constant_catch, grid: {tac: [87.5, 175, 350]}}

measures:
  legal_catch: {type: mean, variable: managed_catch}
  final_depletion: {type: final, variable: depletion}
  zone A: {type: final, variable: depletion_by_stock, where: {stock: A}}
  zone B: {type: final, variable: depletion_by_stock, where: {stock: B}}
  zone CNP: {type: final, variable: depletion_by_stock, where: {stock: CNP}}
  zone CP: {type: final, variable: depletion_by_stock, where: {stock: CP}}
  zone D: {type: final, variable: depletion_by_stock, where: {stock: D}}
  risk in zone B: {type: risk, kind: 3, variable: depletion_by_stock, where: {stock: B}, below: 0.2}

run: {years: 20, replicates: 200, seed: 1}
