import pytest

from tests.browser import tab


@pytest.fixture
def page(browser, server):
    """It may cause refusals, each of which Chromium logs, but no other complaint."""
    with tab(browser, server.url) as (page, complaints):
        page.goto(server.url)
        yield page
        assert [text for text in complaints if "status of 4" not in text] == []
