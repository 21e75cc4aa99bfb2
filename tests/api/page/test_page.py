"""The page, driven in Chromium against a real server."""

import json

import httpx
import pytest

from kmpa.portfolios.optimize import optimize
from tests.browser import DESKTOP, PHONE, scrolls_sideways, tab
from tests.prices import AMBIGUOUS_DAYS, ASSETS, MARKUP, PRICES, prices_csv
from tests.server import running_server


@pytest.fixture
def url(server):
    return server.url


@pytest.fixture
def page(browser, url):
    """For tests that cause refusals, each of which Chromium logs."""
    with tab(browser, url) as (page, complaints):
        page.goto(url)
        yield page
        assert [text for text in complaints if "status of 4" not in text] == []


def upload(page, content, name="prices.csv"):
    page.set_input_files("#files", {"name": name, "mimeType": "text/csv", "buffer": content})


def press(page, name):
    page.get_by_role("button", name=name).click()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_from_upload_to_report_in_one_run_with_no_console_error(browser, url, width):
    with tab(browser, url, width) as (page, complaints):
        posts = []
        page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
        page.goto(url)
        upload(page, prices_csv(), f"{MARKUP}.csv")
        page.get_by_label("Round-trip cost").fill("0.7")
        press(page, "Run the backtest")

        report = page.frame_locator("iframe")
        report.locator("details[open] .ytick", has_text=MARKUP).wait_for()
        assert "after a round-trip cost of 0.7%" in report.locator(".scope").inner_text()
        page.locator("iframe[style*=height]").wait_for()
        assert page.inner_text("#chosen") == f"{MARKUP}.csv"
        assert not any(map(scrolls_sideways, page.frames))
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the report").click()
        assert "Growth of wealth" in download.value.path().read_text(encoding="utf-8")
        assert posts == [f"{url}/backtest/file"]
        assert complaints == []


def test_a_dropped_file_gives_the_librarys_next_portfolio(page):
    drop = """(text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.csv"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, prices_csv().decode())
    page.get_by_label("Least return").fill("0.5")
    page.get_by_label("Largest weight").fill("40")
    press(page, "Next portfolio")
    page.locator("#result table").wait_for()

    strategy = {"window": 18, "min_return": 0.005, "if_unreachable": "relax"}
    expected = optimize(prices=PRICES, strategy=strategy | {"constraints": {"max_weight": 0.4}})
    shown = {
        row.split("\t")[0]: row.split("\t")[1] for row in page.locator("tbody tr").all_inner_texts()
    }
    assert {asset: weight.strip() for asset, weight in shown.items()} == {
        asset: f"{weight:.2%}" for asset, weight in zip(ASSETS, expected.weights, strict=True)
    }
    assert "dropped.csv" in page.inner_text("#result")


def test_the_sample_is_called_synthetic(page):
    press(page, "Use the synthetic sample")
    press(page, "Run the backtest")
    assert "Synthetic data" in page.frame_locator("iframe").locator(".warnings").first.inner_text()


def test_an_ambiguous_file_offers_the_choice_which_the_next_file_does_not_inherit(page):
    upload(page, prices_csv(dates=AMBIGUOUS_DAYS))
    press(page, "Next portfolio")
    press(page, "Month first")
    page.locator("#result", has_text="2020-12-01").wait_for()
    upload(page, prices_csv())
    assert page.input_value("[name=day_first]") == ""


def test_mistakes_are_put_in_plain_words(page):
    problem = page.locator(".problem")
    press(page, "Run the backtest")
    assert "Choose a file first" in problem.inner_text()

    upload(page, prices_csv().replace(str(PRICES[9, 0]).encode(), b"<i>oops"))
    press(page, "Run the backtest")
    assert "<i>oops" in problem.inner_text()

    upload(page, prices_csv())
    page.get_by_label("Round-trip cost").fill("500")
    press(page, "Run the backtest")
    assert "Round-trip cost" in problem.inner_text()
    assert page.locator("[aria-invalid=true]").get_attribute("name") == "round_trip_cost"


def test_progress_shows_and_cancel_ends_the_run(page):
    one_line_then_silence = """(line) => {
        window.fetch = async (path, { signal }) => new Response(new ReadableStream({
            start(stream) {
                stream.enqueue(new TextEncoder().encode(line));
                signal.onabort = () => stream.error(signal.reason);
            },
        }));
    }"""
    page.locator("#strategies input").first.wait_for()
    page.evaluate(one_line_then_silence, json.dumps({"progress": 0.4}) + "\n")
    upload(page, prices_csv())
    press(page, "Run the backtest")
    page.locator("progress[value='0.4']").wait_for()
    press(page, "Cancel")
    page.locator("#working").wait_for(state="hidden")
    assert page.inner_text("#problem") == ""


def test_a_service_with_keys_asks_for_one(browser):
    with running_server(api_keys="secret") as server, tab(browser, server.url) as (page, _):
        page.goto(server.url)
        press(page, "Use the synthetic sample")
        press(page, "Next portfolio")
        assert "API key" in page.inner_text(".problem")
        page.fill("#key", "secret")
        page.press("#key", "Tab")
        page.locator("#strategies input").first.wait_for()
        press(page, "Next portfolio")
        assert "Certified optimal" in page.inner_text(".card")


def test_only_the_pages_own_files_are_served(url):
    assert httpx.get(f"{url}/page/main.js").headers["content-type"].startswith("text/javascript")
    assert httpx.get(f"{url}/page/routes.py").status_code == 404
