"""The strategies: one protocol, one registry, and one file a strategy or family."""
