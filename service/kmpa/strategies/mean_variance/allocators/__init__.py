"""What carries out the mean-variance strategies. Their settings import it on first use."""
