"""uvicorn's HTTP/1.1 connection, mended where it would fail a caller."""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from kmpa.api.contract import media
from kmpa.api.contract.problems import problem


class Connection(HttpToolsProtocol):
    """Declines an offer to upgrade, such as the `h2c` that Java's client makes by default.

    The parser takes any such offer as accepted, and skips the body. So the request's head is parsed
    again without it. uvicorn's other parser, h11, has no such fault, but slows every small call.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.parser = _Parser(self)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def head_without_upgrade(self) -> bytes:
        version = self.parser.get_http_version().encode()
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)
        lines = (b"%b: %b" % header for header in self.headers if header[0] != b"upgrade")
        return b"\r\n".join([start, *lines, b"", b""])

    def send_400_response(self, msg: str) -> None:
        detail = "The request is not valid HTTP/1.1. Check that the address has http, not https."
        body = problem(400, "bad_request", detail).model_dump_json().encode()
        head = f"Content-Type: {media.PROBLEM}\r\nContent-Length: {len(body)}\r\nConnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n".encode() + body)
        self.transport.close()


class _Parser(httptools.HttpRequestParser):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn sets it.
        self._connection = connection

    def feed_data(self, data: Any) -> None:
        parser = self
        while True:
            try:
                return httptools.HttpRequestParser.feed_data(parser, data)
            except httptools.HttpParserUpgrade as upgrade:
                if parser.get_method() == b"CONNECT":
                    raise httptools.HttpParserError("This is no proxy.") from None
                data = self._connection.head_without_upgrade() + data[upgrade.args[0] :]
                parser = self._connection.parser = _Parser(self._connection)
