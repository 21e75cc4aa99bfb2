"""What a person does on the page."""

from tests.browser import wait_for_charts


def upload(page, content, name="prices.csv", field="#files"):
    page.set_input_files(field, {"name": name, "mimeType": "text/csv", "buffer": content})


def press(page, name):
    page.get_by_role("button", name=name).click()


def aim_at(page, name):
    page.get_by_text("The paper's model").click()
    page.get_by_role("radio", name=name).check()


def report_frame(page):
    """Once it is drawn. A refusal fails the test with its words."""
    page.locator("iframe[style*=height], .problem").first.wait_for()
    assert page.locator(".problem").all_inner_texts() == []
    wait_for_charts(page.frames[1])
    return page.frames[1]


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_text(encoding="utf-8-sig")
