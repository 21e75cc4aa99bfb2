"""One strategy, backtested at every point of a grid."""
