"""Reference points for every draw: the equilibria of greatest yield and of greatest profit."""
