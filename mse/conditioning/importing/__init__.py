"""Turning a finished assessment into a scenario."""
