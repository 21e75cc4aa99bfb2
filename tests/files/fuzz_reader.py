"""Coverage-guided fuzzing of the file reader. It needs `pip install atheris`.

    python -m tests.files.fuzz_reader -max_total_time=600 -max_len=8192 -timeout=20

Any input must give a sound table or one of our own errors. `test_fuzz_reader.py` runs the same
check on seeded mutations.
"""

import gzip
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from kmpa.data.market_data import MarketData
from kmpa.errors import KmpaError
from kmpa.files.formats.workbooks.compound import packed
from tests.files import formats, samples

LIMITS = {"max_bytes": 1 << 20, "max_assets": 200, "max_periods": 2_000, "max_values": 50_000}
OPTIONS = [
    *[{}] * 4,
    *(
        {"kind": kind}
        for kind in ("returns", "percent", "price_relatives", "prices", "log_returns")
    ),
    {"resample": "weekly"},
    {"resample": "monthly", "day_first": True},
    {"table": 2},
    {"table": "annual", "day_first": False},
    {"assets": ["BBB"]},
    {"field": "open", "encoding": "cp932"},
    {"start": "2024-01-10", "end": "2024-01", "decimal": ","},
]
SHEET = "xl/worksheets/sheet1.xml"
PARTS = samples.workbook_parts({"Prices": samples.wide_rows(lambda day: day, float)})
RELATIONS, BINARY_SHEET = "xl/_rels/workbook.xml.rels", "xl/worksheets/sheet1.bin"
ROWS = samples.wide_rows(number=float)
BINARY_PARTS = formats.xlsb_parts(formats.xlsb_cells(ROWS))
WRAPPERS = [
    lambda body: body,
    lambda body: body,
    lambda body: {"data.csv": body, "other.csv": "Date,CCC\n2024-01-08,50\n2024-01-09,51\n"},
    lambda body: samples.zipped({"a.csv": body, "notes.txt": "Words."}),
    lambda body: samples.zipped(PARTS | {SHEET: body}),
    lambda body: samples.zipped(PARTS | {"xl/styles.xml": body}),
    lambda body: samples.zipped(PARTS | {"xl/workbook.xml": body}),
    lambda body: samples.zipped(PARTS | {RELATIONS: body}),
    lambda body: samples.zipped(BINARY_PARTS | {BINARY_SHEET: body}),
    lambda body: samples.zipped(BINARY_PARTS | {"xl/workbook.bin": body}),
    lambda body: samples.zipped(formats.ods_parts("") | {"content.xml": body}),
    packed,
]


def check(data):
    """The first byte chooses the options, and the second how the rest is wrapped."""
    choice, wrapper, body = *data[:2].ljust(2, b"\0"), data[2:]
    content = WRAPPERS[wrapper % len(WRAPPERS)](body)
    try:
        with warnings.catch_warnings(action="error"):
            found = samples.read(content, LIMITS, **OPTIONS[choice % len(OPTIONS)])
    except KmpaError as error:
        refusal = error.detail
    else:
        returns = found.table.returns
        assert returns.shape == (found.reading.periods, len(set(found.table.assets)))
        assert np.all(np.isnan(returns) | ((returns >= -1) & np.isfinite(returns)))
        found.reading.model_dump_json()
        MarketData.model_validate_json(MarketData.from_table(found.table).model_dump_json())
        return
    assert len(refusal.encode()) < 20_000


def seeds():
    fields = [("wanted", "AAA"), ("wanted", "BBB"), ("open", "AAA"), ("open", "BBB")]
    header = [
        ["Price", "Close", "Close", "Open", "Open"],
        ["Ticker", *["AAA", "BBB"] * 2],
        ["Date"],
    ]
    wide = samples.text(samples.wide_rows())
    texts = [
        wide,
        samples.LIBRARY_FILE,
        samples.text(samples.long_rows()),
        samples.text(samples.quote_rows(header, fields)),
        samples.text(
            samples.wide_rows(lambda d: f"{d:%d.%m.%y}", lambda x: f"{x}".replace(".", ",")), ";"
        ),
        samples.text(samples.wide_rows(lambda d: f"{d:%b %d, %Y} 16:00-05:00", "${:,}".format)),
        "Month\tA\tB\nJan-20\t1.5%\t(2%)\nFeb-20\t#N/A\t0.3%\nTotal\t1\t2\n",
        "".join(f"17095{n}6800000,{n}.5,{n + 2},{n}.25,{n + 1}.5,{n}00\n" for n in range(1, 8)),
        "Year,Month,id,ret\n2024,1,7,C\n2024,1,8,-66\n2024,2,7,.01\n2024,2,8,-.02\n2024,2,8,-.02\n",
        "Date,Time,A.Close,A.Vol,B(RI),B(P)\n2024.01.02,09:30,5,6,7,8\n2024.01.02,10:30,6,7,8,9\n",
        "A,B\n0.01,-0.02\n0.03,0.01\n",
    ]
    bodies = [text.encode() for text in texts]
    yield from (bytes([0, wrapper]) + body for body in bodies for wrapper in (0, 2, 3))
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    names, days = np.array(["A", "B"], object), 739_000 + np.arange(9.0)
    whole = [
        wide.encode("utf-16"),
        wide.replace("AAA", "終値").encode("cp932"),
        gzip.compress(bodies[0]),
        samples.zipped({"a.csv": wide}),
        formats.xls(ROWS),
        formats.parquet(frame, compression=None, store_schema=False),
        *(formats.mat(data=samples.RETURNS, names=names, t=days, compress=z) for z in (0, 1)),
    ]
    yield from (b"\0\0" + body for body in whole)
    strings = formats.biff(0xFC, bytes(8) + b"\3\0\0AB") + formats.biff(0x3C, b"\0C")
    parts = [
        *(PARTS[part] for part in (SHEET, "xl/styles.xml", "xl/workbook.xml", RELATIONS)),
        *(BINARY_PARTS[part] for part in (BINARY_SHEET, "xl/workbook.bin")),
        formats.ods_parts(formats.ods_rows(ROWS))["content.xml"].encode(),
        formats.xls_stream(formats.xls_cells(ROWS), strings),
    ]
    yield from (bytes([0, wrapper]) + part for wrapper, part in enumerate(parts, start=4))


def main():
    import atheris

    check(next(seeds()))  # Compile the kernel before its bytecode is instrumented.
    for name, module in list(sys.modules.items()):
        if name.startswith("kmpa.files"):
            for function in _functions_of(module):
                atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], check)
        atheris.Fuzz()


def _functions_of(module):
    own = [
        item for item in vars(module).values() if getattr(item, "__module__", "") == module.__name__
    ]
    methods = [method for item in own if isinstance(item, type) for method in vars(item).values()]
    return [item for item in own + methods if hasattr(item, "__code__")]


if __name__ == "__main__":
    main()
