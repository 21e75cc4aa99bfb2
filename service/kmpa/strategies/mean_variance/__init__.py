"""The mean-variance strategies, the mandates they obey, and the refusals that explain."""
