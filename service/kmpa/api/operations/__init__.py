"""What an operator sizes and watches: capacity, logs and metrics."""
