"""Named values that a model refers to: numbers, distributions and posterior draws."""
