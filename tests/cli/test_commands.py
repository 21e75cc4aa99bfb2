"""The commands, called in this process."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from fastapi.testclient import TestClient

from kmpa.api.app import create_app
from kmpa.cli import work
from kmpa.cli.flags import FileFlags
from kmpa.errors import ClusterUnavailableError
from kmpa.files import ReadOptions
from tests.cli.calling import kmpa
from tests.prices import AMBIGUOUS_DAYS, ASSETS, MONTHS, PRICES, prices_csv


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("prices.csv").write_bytes(prices_csv())
    Path("days.csv").write_bytes(prices_csv(dates=AMBIGUOUS_DAYS))


def test_convert_prints_returns_and_says_how_it_read():
    result = kmpa("convert prices.csv")
    data = json.loads(result.stdout)
    np.testing.assert_allclose(data.pop("returns"), PRICES[1:] / PRICES[:-1] - 1, atol=1e-15)
    assert data == {"assets": list(ASSETS), "dates": MONTHS[1:]}
    assert "36 monthly returns of 3 assets" in result.stderr
    assert kmpa("convert -", input=prices_csv()).stdout == result.stdout


def test_every_option_of_the_reader_has_a_flag():
    assert {f.name for f in dataclasses.fields(FileFlags)} == {"files", *ReadOptions.model_fields}
    flags = "--asset Gamma --start 2021 --end 2021-06 --table 1 --kind prices --decimal ."
    data = json.loads(kmpa(f"convert prices.csv {flags}").stdout)
    assert (data["assets"], data["dates"][-1]) == (["Gamma"], "2021-06")
    assert data["dates"][0] >= "2021"


def test_an_ambiguous_file_names_the_flag_that_settles_it():
    assert "--day-first or --month-first" in kmpa("convert days.csv", code=2).stderr
    assert json.loads(kmpa("convert days.csv --day-first").stdout)["dates"][-1] == "2020-01-12"
    assert json.loads(kmpa("convert days.csv --month-first").stdout)["dates"][-1] == "2020-12-01"


@pytest.mark.parametrize(
    ("route", "settings"), [("optimize", {}), ("backtest", {}), ("backtest", {"cost_curve": []})]
)
@pytest.mark.parametrize("report", ["", "--report out.html"])
def test_json_is_the_routes_body_with_or_without_a_report(route, settings, report):
    options = {"read": {"start": "2021"}, **settings}
    form = {
        "files": {"file": ("prices.csv", prices_csv())},
        "data": {"options": json.dumps(options)},
    }
    with TestClient(create_app()) as http:
        body = http.post(f"/{route}/file", **form).text
    assert kmpa(f"{route} prices.csv --json {report}", options).stdout == body + "\n"


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("demo", "equal_weight"),
        ("optimize prices.csv", "certified optimal"),
        ("backtest prices.csv --strategy mcfps_1 --strategy market", "(reconstruction)"),
        ("sweep prices.csv --grid tau=0.1,1 --grid window=6,12", "Of 4 points tried"),
        ("frontier prices.csv", "optimal"),
    ],
)
def test_each_command_prints_a_table_and_writes_a_report(line, printed):
    assert printed in kmpa(f"{line} --report out.html").stdout
    report = Path("out.html").read_text(encoding="utf-8")
    assert ("Synthetic data" if line == "demo" else "How the data was read") in report


def test_the_demo_has_a_report_of_its_own():
    assert "kmpa-demo.html" in kmpa("demo").stderr
    assert "Sensitivity to costs" in Path("kmpa-demo.html").read_text(encoding="utf-8")


def test_the_strategy_flag_joins_the_settings_in_an_options_file():
    Path("my.json").write_text('{"strategy": {"window": 12}}')
    used = json.loads(kmpa("optimize prices.csv --strategy ssmp --json", "@my.json").stdout)
    assert (used["strategy"]["name"], used["strategy"]["window"]) == ("ssmp", 12)


def test_orders_are_listed():
    holdings = {"cash": 900, "prices": dict.fromkeys(ASSETS, 7)}
    printed = kmpa("optimize prices.csv --strategy equal_weight", {"holdings": holdings}).stdout
    assert "Shares" in printed
    assert "Cash after the orders" in printed


def test_warnings_go_to_standard_error():
    result = kmpa("optimize prices.csv")
    assert "Warning" in result.stderr
    assert "Warning" not in result.stdout


def test_names_are_neither_markup_nor_terminal_controls():
    label = "\x1b[2J\x9b:smile:"
    result = kmpa("optimize prices.csv", {"strategy": {"name": "equal_weight", "label": label}})
    assert all(asset in result.stdout for asset in ASSETS)
    assert r"\x1b[2J\x9b:smile:" in result.stdout
    assert r"[red]\x1b" in kmpa("convert [red]\x1b", code=2).stderr


def test_a_sweep_goes_to_the_scheduler_in_the_environment(monkeypatch):
    def refuse(address):
        raise ClusterUnavailableError(f"Nobody at {address}.")

    monkeypatch.setattr(work, "sweep_executor", refuse)
    result = kmpa("sweep prices.csv --grid tau=1", code=1, env={"KMPA_DASK_SCHEDULER": "mine"})
    assert "Nobody at mine." in result.stderr


@pytest.mark.parametrize(
    ("line", "options", "code", "words"),
    [
        ("optimize absent.csv", None, 2, "Cannot read absent.csv"),
        ("optimize .", None, 2, "Cannot read ."),
        ("optimize prices.csv", "{tau: 1}", 2, "not valid JSON"),
        pytest.param("optimize prices.csv", "[" * 100_000, 2, "not valid JSON", id="deep"),
        ("optimize prices.csv", '{"strategy": {}, "strategy": {}}', 2, "repeated"),
        ("optimize prices.csv", "[1]", 2, "JSON object"),
        ("optimize prices.csv", '{"strategy": {"tau": NaN}}', 2, "finite"),
        ("optimize prices.csv", {"read": 3}, 2, "`read` must be"),
        ("optimize prices.csv --kind prices", {"read": {"kind": "percent"}}, 2, "twice"),
        ("optimize prices.csv --strategy mpearl", None, 2, "Did you mean 'mpaerl'"),
        ("optimize prices.csv --strategy omv --strategy ssmp", None, 2, "one --strategy"),
        ("backtest prices.csv --strategy omv", {"strategies": ["ssmp"]}, 2, "twice"),
        ("backtest prices.csv --report no/out.html", None, 2, "Cannot write the report"),
        ("backtest --report days.csv prices.csv", None, 2, "would overwrite days.csv"),
        ("sweep prices.csv", None, 2, "--grid"),
        ("sweep prices.csv --grid tau=big", None, 2, "its numbers"),
        pytest.param(f"sweep prices.csv --grid window={10**400}", None, 2, "1.8e308", id="huge"),
        ("demo", {"read": {"start": "2020"}}, 2, "reads no file"),
        ("optimize prices.csv", {"strategy": {"constraints": {"max_weight": 0.1}}}, 3, "30%"),
    ],
)
def test_a_mistake_gets_a_message_and_an_exit_code(line, options, code, words):
    result = kmpa(line, options, code)
    assert words in result.stderr
    assert result.stdout == ""
