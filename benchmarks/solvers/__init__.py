"""The `kmpa` solver beside the general solvers, on the same problems in one run."""
