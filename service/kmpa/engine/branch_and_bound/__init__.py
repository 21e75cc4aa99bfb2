"""Branch and bound, for a cap on the number of assets and a minimum on each position."""
