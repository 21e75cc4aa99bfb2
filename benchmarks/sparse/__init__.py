"""The search under `max_assets` and `min_position`, on the standard instances and against SCIP."""
