import pytest

from kmpa.api.contract.media import HTML, NDJSON, Wanted, negotiate
from tests.api.helpers import returns

PLAIN, REPORT, STREAM = Wanted(), Wanted(report=True), Wanted(stream=True)


@pytest.mark.parametrize(
    ("accept", "wanted"),
    [
        ("", PLAIN),
        ("*/*", PLAIN),
        ("application/*", PLAIN),
        ("application/json, text/plain, */*", PLAIN),
        ("text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", PLAIN),  # HttpURLConnection,
        ("text/html, image/gif, image/jpeg, */*; q=0.2", PLAIN),  # and its later versions.
        ("text/html;q=0.1, */*", PLAIN),
        ("text/html;q=0.5, application/*", PLAIN),
        ("text/*, text/html;q=0", PLAIN),
        ("image/png", PLAIN),
        ("text/html", REPORT),
        ("text/*", REPORT),
        ("text/html, */*", REPORT),
        ("text/html, */*; q=.2", REPORT),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", REPORT),  # A browser.
        ("application/x-ndjson, */*", STREAM),
        ("application/*, application/json;q=0", STREAM),
        ("application/x-ndjson, text/html", Wanted(report=True, stream=True)),
    ],
)
def test_the_choice_of_answer(accept, wanted):
    assert negotiate(accept, (HTML, NDJSON)) == wanted


@pytest.mark.parametrize("accept", ["*/*", NDJSON])
def test_an_answer_that_depends_on_accept_says_so(client, accept):
    response = client.post("/backtest", json={"returns": returns()}, headers={"Accept": accept})
    assert response.headers["vary"] == "Accept"
