"""What the tests share: small scenarios, plain oracles, and the readers of the manual."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
