"""From data to an operating model."""
