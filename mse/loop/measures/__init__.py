"""Performance measures: each reduces a replicate's years to one number.

A NaN in a variable means that it is undefined in that year: no TAC was set, or there was no effort
to give a catch rate. Such years are skipped by means, extremes and totals, and are neither above
nor below a threshold. Zeros are values like any other, so collapsed stocks always count.
"""

from mse.loop.measures.base import Measure, Statistic
from mse.loop.measures.python import PythonMeasure
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from mse.loop.measures.statistics import (
    ChangeFrequency,
    Final,
    Maximum,
    Mean,
    Minimum,
    NetPresentValue,
    Total,
    Variability,
)
from mse.loop.measures.thresholds import Probability, Risk

__all__ = [
    "DEFAULT_MEASURES",
    "ChangeFrequency",
    "Final",
    "Maximum",
    "Mean",
    "Measure",
    "Minimum",
    "NetPresentValue",
    "Probability",
    "PythonMeasure",
    "Risk",
    "Statistic",
    "Total",
    "Variability",
    "score",
]
