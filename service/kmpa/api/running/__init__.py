"""Running a request's work, and replying."""
