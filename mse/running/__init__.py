"""Dividing a run into blocks, running them on workers, and storing the results."""
