from playwright.sync_api import expect

from tests.browser import PATIENCE_MS, tab
from tests.server import running_server


def test_try_it_out_works_with_a_key_and_no_network(browser):
    with (
        running_server(api_keys="open-sesame") as server,
        tab(browser, server.url) as (page, complaints),
    ):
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
            expect(answer.locator(".response-col_status")).to_have_text("200", timeout=PATIENCE_MS)
            expect(answer).to_contain_text(f'"{field}"')

    assert complaints == []
