"""A reader for each assessment program but Stock Synthesis, and what they share."""
