"""Users' own rules and measures: read once, carried as text, and run where they are needed."""
