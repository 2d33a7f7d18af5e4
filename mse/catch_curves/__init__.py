"""Catch curves on a user's own ages and lengths."""
