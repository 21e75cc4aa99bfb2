import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.server import running_server

# No name resolves, so nothing but the server's own address can be reached.
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_try_it_out_works_with_a_key_and_no_network():
    with running_server(api_keys="open-sesame") as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--no-sandbox", "--no-proxy-server", *OFFLINE],
        )
        page = browser.new_page()
        page.set_default_timeout(120_000)
        addresses, complaints = [], []
        page.on("request", lambda request: addresses.append(request.url))
        page.on("pageerror", complaints.append)
        page.goto(f"{server.url}/docs")

        page.get_by_role("button", name="Authorize").click()
        page.locator(".auth-container input").first.fill("open-sesame")
        page.locator(".auth-container .authorize").first.click()
        page.locator(".auth-container .btn-done").first.click()

        for name, field in [("Portfolios-optimize", "weights"), ("Backtests-backtest", "wealth")]:
            route = page.locator(f"#operations-{name}")
            route.locator(".opblock-summary-control").click()
            route.get_by_role("button", name="Try it out").click()
            route.get_by_role("button", name="Execute").click()
            answer = route.locator(".live-responses-table tbody")
            expect(answer.locator(".response-col_status")).to_have_text("200", timeout=120_000)
            expect(answer).to_contain_text(f'"{field}"')
        browser.close()

    assert complaints == []
    assert [url for url in addresses if not url.startswith((server.url, "data:"))] == []
