"""Recent outcomes by Idempotency-Key, so that a request which is sent again is not done again."""

from collections import OrderedDict
from typing import Final

from tapebook.engine.outcomes import Outcome, detached
from tapebook.engine.terms import MICROSECONDS

KEPT_SECONDS: Final = 600
OUTCOMES_MAX: Final = 200_000


class Remembered:
    """One request: a digest of its calls, and the outcome of each write by its place."""

    def __init__(self, fingerprint: bytes, time: int) -> None:
        self.fingerprint = fingerprint
        self.time = time
        self.outcomes: dict[int, Outcome] = {}


class Memory:
    def __init__(self) -> None:
        self.requests: OrderedDict[str, Remembered] = OrderedDict()  # oldest first
        self.outcome_count = 0

    def recall(self, key: str, fingerprint: bytes, time: int) -> Remembered:
        """What is known under `key`, which is a new, empty record if nothing is."""
        while self.requests:
            oldest = self.requests[next(iter(self.requests))]
            if time - oldest.time < KEPT_SECONDS * MICROSECONDS:
                break
            self._forget_oldest()
        if key not in self.requests:
            self.requests[key] = Remembered(fingerprint, time)
        return self.requests[key]

    def peek(self, key: str, time: int) -> Remembered | None:
        request = self.requests.get(key)
        is_kept = request is not None and time - request.time < KEPT_SECONDS * MICROSECONDS
        return request if is_kept else None

    def keep(self, request: Remembered, call: int, outcome: Outcome) -> None:
        request.outcomes[call] = detached(outcome)
        self.outcome_count += 1
        while self.outcome_count > OUTCOMES_MAX:
            self._forget_oldest()

    def _forget_oldest(self) -> None:
        self.outcome_count -= len(self.requests.popitem(last=False)[1].outcomes)
