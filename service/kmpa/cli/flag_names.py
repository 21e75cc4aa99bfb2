"""Messages name a request's fields. On the command line they name its flags."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator

from kmpa.cli.flags import FileFlags, Flags, flag_of, given
from kmpa.errors import KmpaError

_READER_FLAGS = {field.name: flag_of(field.name) for field in dataclasses.fields(FileFlags)} | {
    "day_first": "--day-first or --month-first",
    "grid": "--grid, as in --grid tau=0.1,1",
}
_UNITS = {
    "--min-return": "--min-return takes 8%/y for a year, or 0.5% for one period of the data.",
    "--max-weight": "--max-weight takes 20% or 0.2.",
    "--cost": "--cost takes 0.2% or 0.002.",
}
_SET_UNITS = re.compile(r"(--min-return .* If (\S+%) is the yearly return), set `units` to 'year'")
# A name in quotes is the user's own text. A plain word, such as window, is a field only in marks.
_MENTION = re.compile(
    r"(?<!\w)'[^']*'"
    r"|(?<![\w%./])(?P<pointer>(?:/\w+)+)"
    r"|`(?P<marked>\w+(?:\.\w+)*)`"
    r"|(?<![-\w./])(?P<bare>holdings\.prices|[a-z]+(?:_[a-z]+)+)(?![-\w\[]|\.\w)"
)


class FlagNames:
    def __init__(self, flags: Flags) -> None:
        """Beside --options, a field keeps its name unless its flag was typed."""
        groups = [group for group in (flags.strategy, flags.trading, flags.rows) if group]
        offered = {"benchmark"}.union(*map(vars, groups))
        typed = set(given(flags.task)).union(*map(given, groups))
        self._fields = offered & typed if flags.task.options else offered

    def reworded(self, message: str) -> str:
        return _SET_UNITS.sub(r"\1, write \2/y", _MENTION.sub(self._flag, message))

    def hints(self, error: KmpaError) -> list[str]:
        """The flags that settle a refusal of the reader's, and the units of those at fault."""
        blamed = [fault.pointer.removeprefix("/read").removeprefix("/") for fault in error.errors]
        options = dict.fromkeys(blamed + re.findall(r"`(?:read\.|(?=kind`))(\w+)`", error.detail))
        hints = [
            f"On the command line, `{option}` is {_READER_FLAGS[option]}."
            for option in options
            if option in _READER_FLAGS
        ]
        if "start later with `measure_from`" in error.detail:
            hints.append("On the command line, --start DATE leaves out the earlier rows.")
        message = self.reworded(error.detail)
        is_named = [flag for flag in _UNITS if flag in message and flag not in error.detail]
        return hints + [_UNITS[flag] for flag in is_named]

    def _flag(self, mention: re.Match[str]) -> str:
        path = re.split("[/.]", mention["pointer"] or mention["marked"] or mention["bare"] or "")
        if path == ["holdings", "prices"] and "holdings" in self._fields:
            return "a price column in --holdings"
        fields = [step for step in path if step in self._fields]
        return flag_of(fields[-1]) if fields and "grid" not in path else mention[0]


@contextlib.contextmanager
def naming_flags(flags: Flags) -> Iterator[None]:
    """A refusal leaves this block in the command line's words, with hints as its notes."""
    try:
        yield
    except KmpaError as error:
        names = FlagNames(flags)
        for hint in names.hints(error):
            error.add_note(hint)
        # One flag goes to several strategies, each of which then has the same complaint.
        sentences = re.split(r"(?<=\.) (?=--[a-z-]+: )", names.reworded(error.detail))
        error.detail = " ".join(dict.fromkeys(sentences))
        raise
