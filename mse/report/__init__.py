"""The reports: each is one HTML file that needs no other file and no network."""
