"""One small stock, worked out plainly, and laid out as each assessment program would save it."""

import numpy as np

from mse.conditioning.importing.programs.r_values import RValue

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 6)
SHAPE = len(YEARS), len(AGES)
M, TIME = np.full(SHAPE, 0.25), 0.3
F = np.outer(0.3 + 0.1 * np.sin(YEARS), [0.2, 0.6, 1, 1, 0.9])
WEIGHT, MATURE = (np.broadcast_to(x, SHAPE) for x in (0.3 * AGES, [0, 0.4, 0.9, 1, 1]))
LANDED = np.broadcast_to([0.3, 0.8, 1, 1, 1], SHAPE)


def numbers(sd=0.0, seed=1):
    """In thousands, with process error of some sd."""
    random, n = np.random.default_rng(seed), np.zeros(SHAPE)
    n[0], n[:, 0] = [0, 700, 400, 250, 300], random.lognormal(7, 0.4, len(YEARS))
    for year in range(1, len(YEARS)):
        left = n[year - 1] * np.exp(-M - F)[year - 1]
        n[year, 1:] = [*left[:-2], left[-2:].sum()] * random.lognormal(0, sd, len(AGES) - 1)
    return n


def spawning(n):
    return (n * np.exp(-TIME * (M + F)) * WEIGHT * MATURE).sum(axis=-1)


def caught(n):
    return n * F / (M + F) * (1 - np.exp(-M - F))


def landings(n):
    return (caught(n) * LANDED * 1.1 * WEIGHT).sum(axis=-1)


def r(value, **attributes):
    """The R object for a mapping, a list, text or numbers."""
    if isinstance(value, RValue):
        return value
    if isinstance(value, dict):
        content, attributes["names"] = [r(each) for each in value.values()], tuple(value)
    elif isinstance(value, list) or value is None:
        content = value and [r(each) for each in value]
    else:
        array = np.atleast_1d(value)
        content = array.ravel(order="F").astype(object if array.dtype.kind == "U" else float)
        attributes |= {"dim": array.shape} if array.ndim > 1 else {}
    return RValue(content, {name: r(each) for name, each in attributes.items()})


def dput(value):
    if isinstance(value.content, list):
        text = f"list({', '.join(map(dput, value.content))})"
    else:
        cells = [] if value.content is None else value.content.tolist()
        text = f"c({', '.join(map(repr, cells))})" if cells else "NULL"
    parts = [f"`{name}` = {dput(each)}" for name, each in value.attributes.items()]
    return f"structure({text},\n{', '.join(parts)})" if parts else text


def flstock(n, units=("1000", "kg", "f"), harvest=F, seasons=("all",), sexes=("unique",)):
    """`n` is over year and age, after any iterations."""

    def quant(values, unit=""):
        values = np.reshape(values, (-1, *SHAPE)).T[:, :, None, None, None]
        labels = {"age": AGES, "year": YEARS, "unit": sexes, "season": seasons, "area": "unique"}
        labels["iter"] = np.arange(values.shape[-1]) + 1
        return r(np.tile(values, (len(sexes), len(seasons), 1, 1)), dimnames=labels, units=unit)

    count, mass, kind = units
    slots = {"m": M, "mat": MATURE, "m.spwn": 0 * M + TIME, "harvest.spwn": 0 * M + TIME}
    slots = {name: quant(each) for name, each in slots.items()} | {"harvest": quant(harvest, kind)}
    for name, each in {"stock": 1, "catch": 1, "landings": 1.1, "discards": 0.7}.items():
        slots[f"{name}.wt"] = quant(each * WEIGHT, mass)
    counts = {"stock": n, "landings": caught(n) * LANDED, "discards": caught(n) * (1 - LANDED)}
    slots |= {f"{name}.n": quant(each, count) for name, each in counts.items()}
    return r(None, range=r(5, names="plusgroup"), **slots)


def sam(n, code=0, curve=()):
    """Its log N have an sd of 0.2 and a correlation of 1, so spawning's CV is about 0.2."""
    rows = [(y, fleet, a) for y in YEARS for fleet in (1, 2) for a in AGES]
    data = {"years": YEARS, "fleetTypes": (0, 2), "sampleTimes": (0, 0), "aux": np.array(rows)}
    data |= {"logobs": np.log(np.stack([caught(n), 0.01 * n], axis=1)).ravel(), "natMor": M}
    data |= {"stockMeanWeight": WEIGHT, "propMat": MATURE, "landFrac": LANDED}
    data |= {"catchMeanWeight": WEIGHT, "landMeanWeight": 1.1 * WEIGHT, "disMeanWeight": WEIGHT}
    data |= {"propM": 0 * M + TIME}
    keys = np.array([range(5), [-1] * 5])
    conf = {"minAge": 1, "maxAge": 5, "maxAgePlusGroup": 1, "keyVarLogN": (0, 1, 1, 1, 1)}
    conf |= {"keyLogFsta": keys, "keyLogFpar": keys[::-1], "keyQpow": 0 * keys - 1}
    estimates = {"logN": np.log(n).T, "logF": np.log(F).T, "logSdLogN": np.log([0.4, 0.15])}
    estimates |= {"logFpar": np.log([0.01] * 5), "rec_pars": np.log(curve)}
    covariance = np.kron(np.diag([0.2, 0.05]) ** 2, np.ones((5, 5)))
    names = ("logssb",) * 20 + ("logLand",) * 20
    report = {"value": r(np.log([*spawning(n), *landings(n)]), names=names), "sd": (0.2,) * 40}
    fit = {
        "data": data,
        "conf": conf | {"stockRecruitmentModelCode": code},
        "pl": estimates,
        "plsd": {"logN": 0 * n.T + 0.2, "logF": 0 * n.T + 0.05},
        "sdrep": report | {"covY": covariance, "covYm1": covariance},
    }
    return r(fit, **{"class": "sam"})


def wham(n, random, has_covariance=True):
    """Of version 2. Its log N have an sd of 0.2 and a correlation of 1, and its F is certain."""
    data = {"n_stocks": 1, "n_ages": 5, "NAA_re_model": random, "bias_correct_pe": 1}
    data |= {"recruit_model": 2, "fracyr_SSB": (TIME,) * 20, "mature": MATURE[None]}
    data |= {"waa": np.array([WEIGHT, 1.1 * WEIGHT]), "waa_pointer_ssb": 1, "waa_pointer_fleets": 2}
    data |= {"agg_indices": n.sum(1)[:, None], "use_indices": np.ones((20, 1)), "units_indices": 2}
    data |= {"fracyr_indices": np.zeros((20, 1))}
    report = {"NAA": n[None, None], "FAA": F[None], "MAA": M[None, None], "SSB": spawning(n)}
    report |= {
        "pred_catch": (caught(n) * 1.1 * WEIGHT).sum(1)[:, None],
        "QAA": np.ones((1, *SHAPE)),
    }
    sd = np.repeat([0.0, 0.2, 0.2], [100, 100, 20])
    names = ("log_FAA",) * 100 + ("log_NAA_rep",) * 100 + ("log_SSB",) * 20
    spread = {"value": r(sd, names=names), "sd": sd, "cov": np.outer(sd, sd)}
    estimates = {"log_NAA_sigma": np.log([0.4, *[0.12] * 4])}
    estimates["trans_NAA_rho"] = (np.log(1.6 / 0.4), 0, 0)
    fit = {"years": YEARS, "input": {"data": data}, "rep": report | {"pred_NAA": 0 * n + 1000}}
    return r(fit | {"parList": estimates, "sdrep": spread if has_covariance else np.ones((3, 2))})


def asap(n):
    weights = {"catch.fleet1": 1.1, "discard.fleet1": 0.7, "jan1": 0.8, "ssb": 1}
    fit = {
        "parms": {"styr": 2001, "endyr": 2020, "nages": 5, "nfleets": 1},
        "options": {"isfecund": 0, "frac.yr.spawn": TIME},
        "WAA.mats": {f"WAA.{name}": each * WEIGHT for name, each in weights.items()},
        "fleet.FAA": {"FAA.directed.fleet1": F * LANDED, "FAA.discarded.fleet1": F * (1 - LANDED)},
        "SR.parms": {"SR.alpha": 1500, "SR.beta": 300, "SR.steepness": 0.7},
        "SR.resids": {"logR.dev": np.tile([0.3, -0.3], 10)},
        **{"N.age": n, "M.age": M, "maturity": MATURE, "SSB": spawning(n)},
        **{"tot.jan1.B": 0.8 * (n * WEIGHT).sum(1), "catch.pred": landings(n)[None]},
        **{name: {} for name in ("control.parms", "index.year", "index.obs")},
    }
    return r(fit)


def bam(n):
    """In single fish and pounds, with its spawning in eggs."""

    def table(values):
        return r(values, dimnames=[YEARS, AGES])

    klb, landed, thrown = 0.45359237, caught(n) * LANDED, caught(n) * (1 - LANDED)
    parts = {"Ln.trawl": 1000 * landed, "Lw.trawl": 1.1 * WEIGHT * landed / klb}
    parts |= {"Dn.trawl": 1000 * thrown, "Dw.trawl": WEIGHT * thrown / klb}
    settings = {"endyr": 2020, "spawn.time": TIME, "R.sigma.par": 0.4, "SSB0": 5e3}
    fit = {
        "info": {"units.biomass": "metric tons", "units.landings": "1000 lb", "units.ssb": "eggs"},
        "parms": settings | {"Mean.R0": 1e6, "Mean.biascorr": 1.08},
        **{"N.age": table(1000 * n), "F.age": table(F), "B.age": table(n * WEIGHT)},
        "a.series": {"M": M[0], "mat.female": MATURE[0], "reprod": (WEIGHT * MATURE)[0] / 1000},
        "t.series": {"year": YEARS, "SSB": spawning(n), "total.L.klb": landings(n) / klb},
        "CLD.est.mats": {name: table(each) for name, each in parts.items()},
    }
    return r(fit)


def om(**cpars):
    slots = {"Name": "small", "nsim": 4, "nyears": 20, "CurrentYr": 2020, "maxage": 8, "maxF": 3}
    slots |= {"R0": 1000, "M": (0.2, 0.3), "h": (0.6, 0.9), "SRrel": 1, "Perr": (0.2, 0.3)}
    slots |= {"Linf": (60, 60), "K": (0.3, 0.3), "t0": (-1, -1), "a": 1e-5, "b": 3, "isRel": 1}
    slots |= {"L50": (35, 35), "L50_95": (5, 5), "L5": (0.5, 0.5), "LFS": (1, 1), "qinc": (1, 2)}
    slots |= {"EffYears": (0, 1), "EffLower": (0, 1), "EffUpper": (0, 1), "D": (0.3, 0.5)}
    return r(None, cpars=cpars, **slots, **{"class": "OM"})
