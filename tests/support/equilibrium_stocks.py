"""Stocks, and changes to them, that the tests of reference points share."""

from tests.support.stocks import changed

PLAIN = changed({"om.recruitment.deviations": None, "run.replicates": 1})
UNCERTAIN = {
    "parameters.M": {"type": "uniform", "lower": 0.15, "upper": 0.35},
    "parameters.steepness": {"type": "uniform", "lower": 0.35, "upper": 0.8},
    "run.replicates": 12,
}
MONEY = {"currency": "$", "per": "t", "discount_rate": 0.05, "price": 1000, "effort_cost": 400}
SPATIAL = {
    "om.areas": ["a", "b", "c"],
    "om.recruitment.area_shares": {"by_area": {"a": 5, "b": 2, "c": 1}},
    "om.movement": {"a": {"b": 0.05}, "b": {"c": 0.03, "a": 0.01}},
}
AT_E_MSY = {"type": "constant_effort", "effort": "E_MSY"}


def time_below(variable, threshold):
    return {"measures": {"m": {"type": "probability", "variable": variable, "below": threshold}}}
