"""Tuning a rule: finding the settings that meet a target, or that do best within objectives."""
