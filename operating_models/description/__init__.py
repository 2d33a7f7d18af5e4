"""What a scenario says of a stock and its fleets. Nothing here holds or changes a population."""
