"""The walk forward, its costs and metrics, tests of significance, and sweeps."""
