"""Arithmetic on a block of replicates at once: what every compiled kernel is built from."""
