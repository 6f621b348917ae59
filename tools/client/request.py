"""One request to the backend API, over all of its attempts. Both clients follow it."""

import random
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import httpx
import msgspec

from tapebook.tools.client.errors import CallError, ClientError, ConnectionFailed, Unavailable
from tapebook.tools.client.wire import Call, Reply

FIRST_PAUSE_SECONDS = 0.1
PAUSE_SECONDS_MAX = 2.0
# The server forgets a key after ten minutes, and from then on a retry could repeat the work.
RETRY_SECONDS_MAX = 300

_decode = msgspec.json.Decoder(list[Reply] | Reply).decode


class Request:
    def __init__(self, calls: Sequence[Call[Any]], key: str | None, retries: int) -> None:
        self.body = msgspec.json.encode([each.to_json(n) for n, each in enumerate(calls)])
        self.key = key or (uuid.uuid4().hex if retries > 0 else None)
        self.headers = {"Idempotency-Key": self.key} if self.key else {}
        self._calls = calls
        self._retries = retries
        self._outcome: list[Any] | ClientError = []

    def pauses(self) -> Iterator[float]:
        """How long to wait before each attempt. It ends when one has settled the request."""
        deadline = time.time() + RETRY_SECONDS_MAX
        pause = FIRST_PAUSE_SECONDS
        yield 0
        for _ in range(self._retries):
            failures = self._outcome if isinstance(self._outcome, list) else [self._outcome]
            may_pass = any(isinstance(each, ConnectionFailed | Unavailable) for each in failures)
            if not may_pass or time.time() > deadline:
                return
            yield random.uniform(pause / 2, pause)
            pause = min(2 * pause, PAUSE_SECONDS_MAX)

    def fail(self, url: str, error: Exception) -> None:
        reason = str(error) or type(error).__name__
        self._outcome = ConnectionFailed(f"cannot reach {url}: {reason}", self.key)

    def answer(self, response: httpx.Response) -> None:
        try:
            replies = _decode(response.content)
            if isinstance(replies, list):
                self._outcome = [
                    self._failure(reply, 200) or call.read(bytes(reply.result))
                    for call, reply in zip(self._calls, replies, strict=True)
                ]
                return
            failure: ClientError | None = self._failure(replies, response.status_code)
        except (ValueError, msgspec.DecodeError):
            failure = None
        text = f"{response.url} did not answer as the backend API (HTTP {response.status_code})"
        self._outcome = failure or ConnectionFailed(text, self.key)

    def outcomes(self) -> list[Any]:
        """Each call's result or CallError. A failure of the whole request is raised."""
        if isinstance(self._outcome, ClientError):
            raise self._outcome
        return self._outcome

    def _failure(self, reply: Reply, status: int) -> CallError | None:
        if failure := reply.failure(status):
            failure.key = self.key
        return failure
