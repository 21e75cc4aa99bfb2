"""`python -m kmpa.api.warmup` fills the kernel cache ahead of time, as the image's build does."""

from kmpa.api.running.warmup import warm_up

if __name__ == "__main__":
    warm_up()
