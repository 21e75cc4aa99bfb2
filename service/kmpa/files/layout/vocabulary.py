"""What the words in a header mean, in the languages that the usual download sites speak."""

import enum
import re
import unicodedata


class Role(enum.IntEnum):
    """The first five hold an asset's history, and are preferred in this order."""

    ADJUSTED = enum.auto()
    CLOSE = enum.auto()
    RETURN = enum.auto()  # Before PRICE, which beside a return is often not adjusted for splits.
    PRICE = enum.auto()
    CHANGE = enum.auto()
    OTHER_FIELD = enum.auto()
    TICKER = enum.auto()
    NAME = enum.auto()
    DATE = enum.auto()


_WORDS = {
    Role.ADJUSTED: "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice",
    Role.CLOSE: """close closelast closeprice closingprice closing lastprice pxlast zamkniecie
        schluss schlusskurs zuletzt dernier cloture ultimo cierre chiusura fechamento ostatnio
        laatste slotkoers 收盘 收盘价 終値 종가""",
    Role.RETURN: """return returns ret totalreturn dailyreturn dailyreturns monthlyreturn
        monthlyreturns rendite rendement""",
    Role.PRICE: "price prices prc last nav settle kurs preis cours prix precio prezzo preco цена",
    Role.CHANGE: "change changepercent pctchange chg var zmiana",
    Role.OTHER_FIELD: """open high low volume vol openint openinterest dividends dividend
        stocksplits capitalgains vwap turnover marketcap adjopen adjhigh adjlow adjvolume openprice
        highprice lowprice pxopen pxhigh pxlow pxvolume otwarcie najwyzszy najnizszy wolumen eroffn
        eroffnung erster hoch tief volumen ouv ouverture plushaut plusbas apertura abertura maximo
        minimo maxima minima massimo откр макс мин объем""",
    Role.TICKER: """ticker tickers symbol symbols tic asset security instrument stock permno isin
        cusip ric secid code id variable""",
    Role.NAME: "name company fund portfolio series",
    Role.DATE: """date dates day week month quarter year period time datetime timestamp caldt
        yyyymm yyyymmdd tradedate observationdate datum data fecha jahr monat mois annee дата 日期
        日付 날짜""",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_UNIT = re.compile(
    r"[(\[]?(in )?(|-+|%|percent|pct|units?|points|shares|[$€£¥]|u\$|usd|eur|gbp|chf)[)\]]?"
)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|average|avg|mean|median|min|max|minimum|maximum"
    r"|highest|lowest|std|stdev|stddev|standard deviation|variance|volatility|sharpe|count)\b",
    re.IGNORECASE,
)


def folded(word: str) -> str:
    """Without case, accents, spaces or punctuation: `<ADJ. Close*>` becomes `adjclose`."""
    letters = unicodedata.normalize("NFKD", word[:200]).casefold()
    return unicodedata.normalize("NFC", "".join(filter(str.isalnum, letters)))


def role_of(header: str) -> Role | None:
    """A unit in brackets, as in `Close (USD)`, changes nothing."""
    return _ROLES.get(folded(header)) or _ROLES.get(folded(re.sub(r"[(\[].*", "", header[:200])))


def is_field(header: str) -> bool:
    return (role_of(header) or Role.DATE) <= Role.OTHER_FIELD


def names_dates(header: str) -> bool:
    return role_of(header) is Role.DATE or "date" in re.split(r"[^a-z]", header[:200].lower())


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell.strip().lower()) is not None


def is_summary(label: str) -> bool:
    return _SUMMARY.match(label.strip()) is not None
