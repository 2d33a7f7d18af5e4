"""The `draws` section: parameter vectors from a fit or an assessment, one to a row."""

from mse.inputs.draws.reader import Draws, read_draws
from mse.inputs.draws.settings import DrawsFile

__all__ = ["Draws", "DrawsFile", "read_draws"]
