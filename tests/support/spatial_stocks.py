"""The plain stock of `stocks`, divided into three areas and twelve months."""

import numpy as np

from tests.support import stocks

AREAS = ["north", "middle", "south"]
MONTHS = ["nov", "dec", "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct"]
SPATIAL = stocks.changed(
    {
        "om.areas": AREAS,
        "om.years.first": 2008,
        "om.cycle": {"type": "monthly", "first_month": "nov"},
        "om.fleets.trawl.default_effort": 120,
        "observations": {
            "survey": {"type": "index", "by_area": True, "steps": ["oct"]},
            "cpue": {"type": "catch_rate", "by_area": True, "by_step": True},
        },
        "rules": {"steady": "constant_effort"},
        "run.years": 4,
        "run.replicates": 3,
        "run.store": ["catch_by_area", "catch_by_step", "effort_by_area", "effort_by_step"],
    }
)


def by_area(*values):
    return {"by_area": dict(zip(AREAS, values, strict=True))}


def combined(*parts):
    return {"type": "combined", "parts": list(parts)}


def run(folder, changes=None):
    """The results of the one operating model."""
    return stocks.run(folder, changes, SPATIAL).isel(om=0)


def run_rule(folder, rule, changes=None):
    """The results of one rule."""
    return run(folder, {"rules": {"only": rule}} | (changes or {})).isel(rule=0)


def assert_close(ours, expected, rtol=1e-9):
    """As numpy's, but `expected` may leave out the leading axes."""
    np.testing.assert_allclose(ours, np.broadcast_to(expected, np.shape(ours)), rtol=rtol)
