"""What brokers call the columns of a table of positions."""

import re
from typing import NamedTuple

from kmpa.files.cells.grid import Cells
from kmpa.files.cells.vocabulary import folded


def _words(text: str) -> dict[str, int]:
    """Each word with its rank. Of several columns for one role, the first here is the best."""
    return {folded(word): rank for rank, word in enumerate(text.split())}


_NAME = _words("""symbol ticker tickersymbol stocksymbol symbols tickers symbol/cusip symbol/isin
    symbool/isin symbole símbolo simbolo kürzel financialinstrument tradingsymbol instrument code
    stockcode codice epic tidm securityid isin cusip wkn asset security stock holding holdings fund
    slice investment name securityname investmentname fundname product produkt produit producto
    prodotto wertpapier bezeichnung libellé nom nombre naam namn description securitydescription
    代码 证券代码 銘柄コード 銘柄""")
_SHARES = _words("""quantity qty shares currentquantity totalquantity quantityheld sharesheld
    numberofshares noofshares numshares sharecount sharequantity ownedquantity units unitsheld
    quantityavailable position pos holding stück stücke stückzahl stück/nominal stück/nom anzahl
    bestand menge nominal quantité qté cantidad títulos quantità quantidade aantal antal ilość
    数量 持仓数量 股票余额 保有数量 amount""")
_PRICE = _words("""lastprice currentprice marketprice latestprice closeprice closingprice markprice
    shareprice pricepershare unitprice last ltp close closing mark aktuellerkurs schlusskurs
    slotkoers ultimo price prices kurs cours koers precio prezzo preço 最新价 市价 現在値""")
_VALUE = _words("""marketvalue mktval mktvalue currentvalue curval totalvalue positionvalue value
    equity balance amount kurswert marktwert wert valorisation valeur valor valore waarde
    市值 評価額""")
_CURRENCY = _words("currency ccy curr currencyprimary währung devise divisa moneda valuta")
_SIDE = _words("long/short side direction positiontype")
_OF_TRADES = _words("""action transactiontype transactiondate transcode buy/sell activity
    activitydate settlementdate settledate proceeds""")
_CODES = "usd|eur|gbp|chf|jpy|cad|aud|hkd|sek|nok|dkk|pln|inr|cny"
_IN_A_CURRENCY = re.compile(rf"(?:in|en)?(?:{_CODES})$")


class Header(NamedTuple):
    cells: Cells
    names: list[int]  # The columns that may name the asset, the likeliest first.
    shares: int
    price: int | None = None
    value: int | None = None
    currency: int | None = None
    side: int | None = None
    is_converted: bool = False  # Whether the values are said to be all in one currency.
    lists_trades: bool = False

    def title(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""


def header_in(cells: Cells) -> Header | None:
    """The roles of the columns, if this row names both the assets and their quantities."""
    # `Qty (Quantity)` and `Price (USD)` are known by what comes before the bracket.
    whole = [folded(cell) for cell in cells[:200]]
    short = [_IN_A_CURRENCY.sub("", folded(cell.partition("(")[0])) for cell in cells[:200]]
    taken = {column for column, cell in enumerate(cells[:200]) if "%" in cell}

    def columns(words: dict[str, int]) -> list[int]:
        found = [column for column, word in enumerate(short) if word in words]
        return sorted(set(found) - taken, key=lambda column: (words[short[column]], column))

    def best(found: list[int]) -> int | None:
        taken.update(found[:1])
        return found[0] if found else None

    if not (names := columns(_NAME)):
        return None
    taken.add(names[0])
    if (shares := best(columns(_SHARES))) is None:
        return None
    converted = [column for column in columns(_VALUE) if _IN_A_CURRENCY.search(whole[column])]
    return Header(
        cells,
        [column for column in names if column != shares],
        shares,
        price=best(columns(_PRICE)),
        value=best(converted + columns(_VALUE)),
        currency=best(columns(_CURRENCY)),
        side=best(columns(_SIDE)),
        is_converted=bool(converted),
        lists_trades=bool(columns(_OF_TRADES)),
    )
