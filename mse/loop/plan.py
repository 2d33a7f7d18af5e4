"""What every block of a run has in common."""

from dataclasses import dataclass

from mse.loop.reference_points.conditions import Conditions


@dataclass(frozen=True)
class RunPlan:
    seed: int
    years: range
    """Those of the projection."""
    stored: tuple[str, ...]
    """The names of the variables to compute."""
    conditions: Conditions
    """For reference points."""
    parameters: tuple[str, ...] = ()
    """Those that differ between replicates in any operating model."""
