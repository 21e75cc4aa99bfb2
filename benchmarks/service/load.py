"""A load generator, light enough that the server is what gets measured.

httpx costs more a call than the service does, so this speaks just enough HTTP/1.1 itself.
"""

import asyncio
import itertools
import json
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

HOST = "127.0.0.1"
PATIENCE = 150  # Seconds for one reply: longer than the service's own deadline.
MAX_IN_FLIGHT = 800
_PIECE = 256 << 10

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


@dataclass
class Call:
    message: bytes
    first_answer: bytes | None = None

    @classmethod
    def of(cls, route: str, *, periods: int, assets: int, seed: int = 0, **fields: Any) -> "Call":
        """A POST of seeded monthly returns: one market factor and noise, to four decimals."""
        random = np.random.default_rng(seed)
        market = random.normal(0.01, 0.045, (periods, 1)) * random.uniform(0.6, 1.4, assets)
        returns = (market + random.normal(0, 0.035, (periods, assets))).round(4)
        body = json.dumps({"returns": returns.tolist(), **fields}, separators=(",", ":"))
        head = f"POST {route} HTTP/1.1\r\nHost: {HOST}\r\nContent-Type: application/json\r\n"
        return cls(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())

    def judge(self, head: bytes, body: bytes) -> str:
        """Whether a reply is right (the same as the first, from an idle server), busy or wrong."""
        if head.startswith(b"HTTP/1.1 503") and b"retry-after:" in head.lower():
            return "busy"
        if not head.startswith(b"HTTP/1.1 200"):
            return "wrong"
        self.first_answer = self.first_answer or body
        return "right" if body == self.first_answer else "wrong"


class Reply(NamedTuple):
    verdict: str
    seconds: float


class Caller:
    """Keeps connections to one server open, and makes more as they are needed."""

    def __init__(self, url: str) -> None:
        self._port = urlsplit(url).port
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []

    async def __aenter__(self) -> "Caller":
        return self

    async def __aexit__(self, *_: object) -> None:
        for _reader, writer in self._idle:
            writer.close()

    async def send(self, call: Call) -> Reply:
        started = time.perf_counter()
        try:
            async with asyncio.timeout(PATIENCE):
                verdict = call.judge(*await self._exchange(call.message))
        except (OSError, EOFError):
            verdict = "lost"
        return Reply(verdict, time.perf_counter() - started)

    async def _exchange(self, message: bytes) -> tuple[bytes, bytes]:
        connection = self._idle.pop() if self._idle else None
        reader, writer = connection or await asyncio.open_connection(HOST, self._port)
        try:
            for start in range(0, len(message), _PIECE):  # Or a large one stalls the other calls.
                writer.write(message[start : start + _PIECE])
                await writer.drain()
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(_LENGTH.findall(head)[0]))
        except BaseException:
            writer.close()
            raise
        if b"connection: close" in head.lower():
            writer.close()
        else:
            self._idle.append((reader, writer))
        return head, body

    async def prime(self, calls: Sequence[Call]) -> None:
        """Learn each call's right answer, while the server has nothing else to do."""
        for call in calls:
            require_right([await self.send(call)])

    async def back_to_back(self, calls: Sequence[Call], callers: int, seconds: float) -> float:
        """Each caller sends as soon as it is answered. Gives the answers a second."""
        turns, replies, started = itertools.cycle(calls), [], time.perf_counter()

        async def keep_calling() -> None:
            while time.perf_counter() < started + seconds:
                replies.append(await self.send(next(turns)))

        await asyncio.gather(*(keep_calling() for _ in range(callers)))
        require_right(replies)
        return len(replies) / (time.perf_counter() - started)

    async def at_rate(self, calls: Sequence[Call], rate: float, seconds: float) -> list[Reply]:
        """Send by the clock, answered or not, so that a stall counts against every call in it."""
        started, in_flight = time.perf_counter(), asyncio.Semaphore(MAX_IN_FLIGHT)

        async def send_when_due(call: Call, due: float) -> Reply:
            async with in_flight:
                reply = await self.send(call)
            return Reply(reply.verdict, max(reply.seconds, time.perf_counter() - due))

        sent = []
        for number in range(round(rate * seconds)):
            due = started + number / rate
            await asyncio.sleep(due - time.perf_counter())
            sent.append(asyncio.create_task(send_when_due(calls[number % len(calls)], due)))
        return await asyncio.gather(*sent)


def require_right(replies: Sequence[Reply]) -> None:
    if faults := [reply.verdict for reply in replies if reply.verdict != "right"]:
        raise RuntimeError(f"{len(faults)} of {len(replies)} replies were not right: {set(faults)}")
