"""The files that a command reads: the data, a benchmark and an account."""

from collections.abc import Container
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from kmpa.cli import amounts, terminal
from kmpa.cli.fields import Fields, cost_field, merged
from kmpa.cli.flags import AccountFlags, FileFlags, Flags, given
from kmpa.cli.paths import named_bytes
from kmpa.cli.report_file import check_report_path
from kmpa.data.market_data import MarketData
from kmpa.data.reading import Reading
from kmpa.data.sample import sample_data
from kmpa.data.settings import TableSettings
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.files import ReadOptions, read_files
from kmpa.files.holdings import read_holdings
from kmpa.reports.disclosures import reading_facts
from kmpa.schema import Input
from kmpa.validation.translate import validated
from kmpa.wording import listed, quoted, suggestion

Options = TypeVar("Options", bound=Input)

_DATA = {"returns", "price_relatives", "prices", "log_returns", "covariance", "factor_model"}
_SPELLING = {"day_first", "decimal", "encoding"}  # The options that hold for every file.


class Data(NamedTuple):
    table: Table
    settings: TableSettings
    reading: Reading | None = None


def gathered(
    flags: Flags, fields: Fields, model: type[Options], with_data: type[MarketData]
) -> tuple[Data, Options]:
    """The data and the options of a command. The options are checked before any file is read."""
    check_report_path(flags.task.report)
    fields = merged(fields, given(flags.rows))
    options = _read_options(flags.source or FileFlags(), fields.pop("read", {}))
    settings = validated(TableSettings, _only(fields, TableSettings.model_fields))
    paths = flags.source.files if flags.source else None
    for_data = TableSettings if paths or flags.source is None else MarketData
    spent = for_data.model_fields.keys() - model.model_fields.keys()
    request, fields = fields, _only(fields, fields.keys() - spent)
    validated(model, fields)
    if paths:
        read = read_files(list(map(named_bytes, paths)), options, **settings.table_settings())
        _tell_how("", read.reading)
        data = Data(read.table, settings, read.reading)
    elif flags.source:
        data = Data(_table_in(request, with_data, options), settings)
    else:
        data = Data(_sample(options, settings), settings)
    fields = _with_benchmark(fields, flags, data.table, options)
    return data, validated(model, _with_account(fields, flags, data.table, options))


def _only(fields: Fields, names: Container[str]) -> Fields:
    return {name: value for name, value in fields.items() if name in names}


def _table_in(fields: Fields, model: type[MarketData], options: ReadOptions) -> Table:
    """With no file, --options is a whole request, such as one with a risk model and no history."""
    if options.model_fields_set or fields.keys().isdisjoint(_DATA):
        raise InvalidInputError("Name a FILE of prices or returns. `kmpa demo` needs none.")
    return validated(model, fields).to_table()


def _sample(options: ReadOptions, settings: TableSettings) -> Table:
    if options.model_fields_set:
        raise InvalidInputError("The demo reads no file. Remove `read` from --options.")
    terminal.tell("", "The sample is synthetic: it shows how this works, not what works.")
    return sample_data().model_copy(update=settings.table_settings()).to_table()


def _read_options(source: FileFlags, read: object) -> ReadOptions:
    """The flags, and the `read` of --options."""
    flags = {name: flag for name, flag in vars(source).items() if flag is not None}
    flags.pop("files", None)
    if source.table and source.table.isdecimal() and len(source.table) < 4:  # 2020 is a title.
        flags["table"] = int(source.table)
    return validated(ReadOptions, merged(read, flags, "read."))


def _with_benchmark(fields: Fields, flags: Flags, table: Table, options: ReadOptions) -> Fields:
    if (name := flags.task.benchmark) is None:
        return fields
    columns = [asset for asset in table.assets if asset.casefold() == name.casefold()]
    if name in columns or len(columns) == 1:
        return merged(fields, {"benchmark": {"asset": name if name in columns else columns[0]}})
    if name != "-" and not Path(name).exists():
        raise InvalidInputError(
            f"--benchmark {quoted(name)} is neither a file nor a column of the data."
            + (suggestion(name, table.assets) or f" The columns are {listed(table.assets)}.")
        )
    if "benchmark" in fields:
        raise InvalidInputError("`benchmark` is given twice, with different values.")
    return fields | {"benchmark": {"returns": _index_returns(Path(name), table, options)}}


def _with_account(fields: Fields, flags: Flags, table: Table, options: ReadOptions) -> Fields:
    if not isinstance(typed := flags.trading, AccountFlags) or not given(typed):
        return fields
    if typed.holdings is None and typed.cash is None and "holdings" not in fields:
        raise InvalidInputError("--cost and --lot-size are for orders. Add --holdings or --cash.")
    account = cost_field(typed.round_trip_cost)
    if typed.lot_size is not None:
        account["lot_size"] = typed.lot_size
    if typed.cash is not None:
        account["cash"] = amounts.money(typed.cash, "--cash")
    if typed.holdings is not None:
        spelling = ReadOptions(**options.model_dump(include=_SPELLING))
        held = read_holdings(*named_bytes(typed.holdings), table.assets, spelling)
        terminal.tell("Holdings", held.summary)
        for note in held.notes:
            terminal.tell("", f"  {note}")
        for doubt in held.doubts:
            terminal.tell("Warning", doubt)
        account |= {"shares": held.shares, "prices": held.prices}
        if held.cash is not None and account.setdefault("cash", held.cash) != held.cash:
            terminal.tell(
                "Warning",
                f"--cash of {account['cash']:,.2f} is used in place of the file's {held.cash:,.2f}."
                f" To invest both, give --cash {account['cash'] + held.cash:.2f}.",
            )
    return merged(fields, {"holdings": account})


def _index_returns(path: Path, table: Table, options: ReadOptions) -> object:
    """The one series of a file, at the data's frequency, and by date if both have dates."""
    file, own = named_bytes(path), options.model_dump(include=_SPELLING)
    try:
        index = read_files([file], ReadOptions(**own))
    except InvalidInputError:  # Perhaps it leaves its kind in doubt, as the data did.
        if options.kind is None:
            raise
        own["kind"] = options.kind
        index = read_files([file], ReadOptions(**own))
    wanted = table.calendar.frequency
    if wanted and wanted.name in ("weekly", "monthly") and index.reading.frequency == "daily":
        index = read_files([file], validated(ReadOptions, own | {"resample": wanted.name}))
    _tell_how("Benchmark", index.reading)
    if len(index.table.assets) > 1:
        raise InvalidInputError(
            f"--benchmark needs a file of one series, and {file[0]} has "
            f"{listed(index.table.assets)}. Give it as one more FILE, and name the column."
        )
    for notice in index.table.notices:
        terminal.tell("Warning", f"In {file[0]}: {notice.message}")
    returns = [None if np.isnan(one) else one for one in index.table.returns[:, 0].tolist()]
    dates = index.table.dates
    return dict(zip(dates, returns, strict=True)) if dates else returns


def _tell_how(heading: str, reading: Reading) -> None:
    terminal.tell(heading, reading.summary())
    for name, how, omissions in reading_facts(reading):
        terminal.tell(f"  {name}", f"{how} {omissions}".strip())
