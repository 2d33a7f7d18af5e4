"""Catch curves: yearly survival from the ages of the fish caught.

Every estimator works on counts over age x length x year, after any leading axis of replicates.
Ages and years are consecutive, and `young` is the number of ages that are not fully recruited.
"""
