"""Results on their way to disk: packed by the workers, kept as they finish, and then assembled."""
