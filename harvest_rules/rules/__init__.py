"""The built-in harvest rules."""
