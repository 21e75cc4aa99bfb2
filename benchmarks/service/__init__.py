"""The service over real sockets on loopback. Run `python -m benchmarks.service`."""
