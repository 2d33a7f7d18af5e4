"""The uncertainty of a Stock Synthesis fit, as whole draws of its `Assessment`."""
