"""Whole years: the annual cycle, recruitment, equilibria and the history."""
