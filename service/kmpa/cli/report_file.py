"""The file that --report names."""

from pathlib import Path

from kmpa.cli import terminal
from kmpa.errors import InvalidInputError


def check_report_path(report: Path | None) -> None:
    """Refuse now what would otherwise fail, or do harm, after a long run."""
    if report is None:
        return
    if report.is_dir() or not report.parent.is_dir():
        raise InvalidInputError(
            f"Cannot write the report {report}: name a file in a folder that exists."
        )
    if report.suffix.lower() not in (".html", ".htm") and report.is_file():
        # As in `kmpa backtest --report *.csv`, where the shell gives the first file to --report.
        raise InvalidInputError(f"The report would overwrite {report}. Name an .html file.")


def write_report(report: Path, html: str) -> None:
    try:
        report.write_bytes(html.encode())
    except OSError as error:
        raise InvalidInputError(f"Cannot write the report {report}: {error.strerror}.") from None
    terminal.tell("Report", str(report))
