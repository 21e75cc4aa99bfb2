"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True)


@app.callback()
def kmpa() -> None:
    """Certified sparse Markowitz portfolios and their backtests."""


@app.command()
def serve(host: str = "127.0.0.1", port: int = 8000, workers: int = 1) -> None:
    """Run the HTTP service."""
    from kmpa.api import server

    server.serve(host, port, workers)


def main() -> None:
    app()
