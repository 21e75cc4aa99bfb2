"""What a report says, read back from its HTML."""

import html
import json
import re

from kmpa.reports.render import render_report


def body(result):
    """Of a result, or of a report that is already HTML."""
    report = result if isinstance(result, str) else render_report(result)
    return report.partition("<main>")[2].partition("</main>")[0]


def words(result):
    return _text(re.sub(r"<script.*?</script>", "", body(result), flags=re.S))


def traces(result, title):
    pattern = f'"Chart: {re.escape(title)}".*?application/json">(.*?)</script>'
    return json.loads(re.search(pattern, body(result), re.S)[1])["data"]


def table(result, title):
    """Its cells, by the name of their row and then by heading."""
    found = re.search(f'"Table: {re.escape(title)}".*?</table>', body(result), re.S)[0]
    headings, *rows = (
        [_text(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.S)]
        for row in re.findall(r"<tr>.*?</tr>", found, re.S)
    )
    return {row[0]: dict(zip(headings[1:], row[1:], strict=True)) for row in rows}


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())
