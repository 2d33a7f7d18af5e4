"""YAML, read so that every value keeps its file and line."""
