"""Arrays in, arrays out: the problem, KMPA, the exact finish and the certificate."""
