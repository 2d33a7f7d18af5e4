"""Standardising catch rates from logbooks."""
