"""Find the causal graph behind a table of observations."""
