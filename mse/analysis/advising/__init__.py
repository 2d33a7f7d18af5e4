"""This year's advice, from a tested rule and the real data."""
