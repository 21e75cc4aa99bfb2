"""What a portfolio may hold: the limits, whether weights comply, and why none can."""
