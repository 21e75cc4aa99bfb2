"""Numbers as people write them: 1,234.5, 1.234,5, $12, (0.5), 3%, and the ways to say "none"."""

import math
import re
import unicodedata
from collections.abc import Iterable

from kmpa.files.cells.grid import StoredNumber

MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0)
_MISSING_WORDS = frozenset({
    "", "-", "--", "---", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "n.a", "nan",
    "null", "none", "nd", "n/d", "<na>", "missing", "#n/a", "#na", "#n/a n/a", "#nv", "#n/d",
    "#n/b", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#wert!", "#valeur!",
})  # fmt: skip
_MOST_UNDECIDED = 5_000  # If a later number disagrees, reading it is an error.
_LONGEST = 64
_PLAIN_SIGNS = str.maketrans("−–‒’", "---'")
_CURRENCY = re.compile(r"(?:US|HK|[ACR])?\$|[€£¥₹₩₽₺]|zł|kr\.?|USD|EUR|GBP|CHF|JPY|CAD|AUD|PLN")
_NUMERAL = re.compile(
    r"(?P<open>\(?) *(?P<sign>[-+]?) *(?P<digits>[0-9.,][0-9.,' ]*?)(?P<power>[eE][-+]?[0-9]+)?"
    r" *(?P<percent>%?) *(?P<close>[-)]?) *(?P<late_percent>%?)"
)
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{2,3}})*[{other}' ][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING_WORDS


def is_number(cell: str) -> bool:
    return bool(_marks_that_fit(cell))


def parse(cell: str, mark: str) -> tuple[float, bool] | None:
    """The number (NaN if missing) and whether it has a percent sign. None if it is no number."""
    if type(cell) is StoredNumber:
        return float(cell), False
    if is_missing(cell):
        return math.nan, False
    if mark == "." or "." not in cell:
        try:
            return float(cell.replace(mark, ".")), False
        except ValueError:
            pass
    return _parse_decorated(cell.strip(), mark)


def _parse_decorated(cell: str, mark: str) -> tuple[float, bool] | None:
    if len(cell) > _LONGEST:
        return None
    plain = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS))
    found = _NUMERAL.fullmatch(" ".join(plain.removeprefix("'").split()))
    if found is None or not _DIGITS[mark].fullmatch(found["digits"]) or found["digits"] == mark:
        return None
    signs = found["open"] + found["sign"] + found["close"]
    if signs not in ("", "+", "-", "()"):
        return None
    digits = re.sub(f"[^0-9{mark}]", "", found["digits"]).replace(",", ".")
    size = float(digits + (found["power"] or ""))
    return size if signs in ("", "+") else -size, "%" in plain


def decimal_mark(cells: Iterable[str], separator: str | None) -> str | None:
    """The mark that the first telling number uses. None if the numbers could be read both ways."""
    undecided: list[str] = []
    hundreds = False
    for cell in cells:
        if type(cell) is StoredNumber:
            continue
        if not (used := {mark for mark in ".," if mark in cell}):
            hundreds = hundreds or len(cell.strip()) == 3
        elif len(marks := _marks_that_fit(cell)) == 1:
            return marks[0]
        elif marks:
            undecided += used
            if len(undecided) > _MOST_UNDECIDED:
                break
    if not undecided or separator == ",":
        return "."
    if hundreds or len(set(undecided)) == 2:  # 987 beside 1.012
        return None
    return "." if "." in undecided else "," if separator == ";" else None


def _marks_that_fit(cell: str) -> list[str]:
    return [] if is_missing(cell) else [mark for mark in ".," if parse(cell, mark)]
