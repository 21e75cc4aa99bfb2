"""From a laid-out table to dated returns."""
