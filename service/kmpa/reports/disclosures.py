"""What a reader must know beside the figures: warnings, assumptions and the data's origin."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kmpa.backtesting.models import BacktestResult, BacktestSettings, RecurringNotice, Study
from kmpa.data.reading import Reading, Source
from kmpa.data.sample import sample_data
from kmpa.reports.document import Fact, Facts, Section
from kmpa.reports.formats import Horizon, counted, exact_percent, shortened
from kmpa.schema import Notice
from kmpa.strategies.base import Strategy

IN_SAMPLE = Fact("Estimates", "Return and volatility are those of the window itself, before costs.")

_MOST_LISTED = 12
_IN_PROSE = {
    "diversified": "the diversified portfolio",
    "equal_weight": "equal weights",
    "given": "the given weights",
    "market": "the market",
    "markowitz": "Markowitz",
    "min_cvar": "minimum CVaR",
    "risk_parity": "risk parity",
}
_STATUSES = (
    "A decision called optimal has passed an independent check of the optimality conditions. "
    "One called feasible meets its constraints, without that proof."
)
_CONVENTIONS = {
    "standard": "The market buys equal weights and holds them. Statistics use every period.",
    "paper": "As in the paper's tables: the market keeps equal weights for five periods, "
    "statistics drop the first period, and the starting wealth is no peak.",
}


def name_of(strategy: Strategy, label: str = "") -> str:
    """The name by which a strategy is shown. MCFPS is never shown as the original."""
    name = label or strategy.label or strategy.name
    unmarked = strategy.name.startswith("mcfps") and "reconstruction" not in name
    return f"{name} (reconstruction)" if unmarked else name


def in_prose(strategy: Strategy, label: str = "") -> str:
    """The user's own label as it is, and otherwise the strategy's name as a paper writes it."""
    label = label or strategy.label or strategy.name
    if label == strategy.name:
        label = _IN_PROSE.get(label, label.upper())
    return name_of(strategy, label)


def scope(study: Study, periods: int | None) -> str:
    parts = [counted(len(study.assets), "asset")]
    parts += [counted(periods, Horizon(study.settings.periods_per_year).period)] if periods else []
    parts += [f"{study.dates[0]} to {study.dates[-1]}"] if study.dates else []
    cost = study.settings.round_trip_cost
    parts += [f"after a round-trip cost of {exact_percent(cost)}" if cost else "before costs"]
    return " · ".join(parts)


def is_before_costs(settings: BacktestSettings) -> bool:
    return not settings.round_trip_cost


def data_flags(assets: Sequence[str]) -> list[Fact]:
    if set(assets) <= set(sample_data().assets or ()):
        words = "These returns are simulated, and say nothing of any real market."
        return [Fact("Synthetic data", words)]
    return []


def warning_facts(general: Iterable[Notice], results: Iterable[BacktestResult] = ()) -> list[Fact]:
    """A warning that several strategies share, word for word, is given once."""
    sharers: dict[tuple[str, str], list[str]] = {}
    for result in results:
        for notice in result.warnings:
            names = sharers.setdefault((notice.message, _recurrence(notice)), [])
            names.append(name_of(result.strategy, result.label))
    facts = [Fact("General", notice.message) for notice in general]
    return facts + [Fact(", ".join(names), *words) for words, names in sharers.items()]


def trading_facts(settings: BacktestSettings) -> list[Fact]:
    rate, every = settings.risk_free, settings.rebalance_every
    schedule = every.capitalize() if isinstance(every, str) else f"Every {every:,} periods"
    year = settings.periods_per_year
    return [
        Fact("Decisions", "The weights held in a period use earlier periods only."),
        Fact(
            "Rebalancing",
            "Every period." if every == 1 else f"{schedule}. Weights drift between.",
        ),
        Fact(
            "Costs",
            f"{exact_percent(settings.round_trip_cost)} a round trip, half on each trade.",
            "Market impact, borrowing fees, margin calls and taxes are not modelled.",
        ),
        Fact(
            "Risk-free return",
            "Given for each period."
            if isinstance(rate, list | dict)
            else f"{exact_percent(rate)} a period.",
        ),
        Fact("A year", f"{year:g} periods." if year else "Not known, so nothing is annualised."),
        Fact(
            "Survivors",
            "If the data holds only assets that still exist, every result is flattered.",
        ),
        Fact("Conventions", _CONVENTIONS[settings.conventions]),
    ]


def strategy_fact(strategy: Strategy, name: str, outcomes: Mapping[str, int]) -> Fact:
    settings = strategy.model_dump(mode="json", exclude={"label"}, exclude_none=True)
    counts = ", ".join(f"{count:,} {status}" for status, count in outcomes.items())
    note = f"Decisions: {counts.replace('_', ' ')}. " if counts else ""
    if settings.get("runs", 1) > 1:
        note += "Wealth and each metric are means over the runs. "
    return Fact(name, ", ".join(_settings(settings)), f"{note}Source: {strategy.source}")


def assumptions_section(facts: Sequence[Fact], note: str = _STATUSES) -> Section:
    return Section("Assumptions", note, [Facts(facts)])


def reading_facts(reading: Reading) -> list[Fact]:
    facts = [_source_fact(source) for source in reading.sources[:_MOST_LISTED]]
    if rest := reading.sources[_MOST_LISTED:]:
        facts.append(Fact(counted(len(rest), "more file"), "Described in the JSON answer."))
    return facts + [Fact("Also", note) for note in reading.notes]


def reading_section(reading: Reading | None) -> Section:
    blocks = [Facts(reading_facts(reading))] if reading else []
    return Section("How the data was read", reading.summary() if reading else "", blocks)


def _recurrence(notice: RecurringNotice) -> str:
    first = notice.first_date or f"period {notice.first_period:,}"
    return (
        f"In {first}." if notice.count == 1 else f"In {notice.count:,} periods, first in {first}."
    )


def _settings(settings: Mapping[str, object]) -> Iterator[str]:
    for field, value in settings.items():
        if field == "constraints" and isinstance(value, dict):
            yield from _settings({name: limit for name, limit in value.items() if limit != []})
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield f"{field}={shortened(text, 600)}"


def _source_fact(source: Source) -> Fact:
    how = [f"Table {source.table}", source.format, f"{source.layout} layout"]
    how += [f"dates: {source.date_order}"]
    how += [f"field: {source.field}"] if source.field else []
    omissions = {
        "Rows left out": source.rows_left_out,
        "Columns left out": source.columns_left_out,
        "Other tables": source.other_tables,
    }
    notes = (f"{what}: {'; '.join(items)}." for what, items in omissions.items() if items)
    return Fact(source.file, "; ".join(filter(None, how)) + ".", " ".join(notes))
