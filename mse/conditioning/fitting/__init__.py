"""Conditioning: from a fishery's data to draws of its parameters."""
