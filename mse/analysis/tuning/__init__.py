"""Tuning a rule: finding the settings that meet a target, or that do best within objectives."""

from mse.analysis.tuning.aim import Aim
from mse.analysis.tuning.outcome import TUNING_FILES, Tuning, tune_rule, write_tuning
from mse.analysis.tuning.settings import TunableRule

__all__ = ["TUNING_FILES", "Aim", "TunableRule", "Tuning", "tune_rule", "write_tuning"]
