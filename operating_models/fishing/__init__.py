"""Fleets, and how they turn a year's plan into effort, deaths and catch."""
