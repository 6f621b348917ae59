"""One short answer may come from a NATS server that is itself cut off, so a node waits for more."""

import time

from tapebook.gateway.node.cluster.lease import Lease
from tapebook.journal.cluster.replicated import ShortStreamError

# Time alone proves nothing to a process that was paused.
ANSWERS_NEEDED = 4


class Doubt:
    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._since = 0.0
        self._answers = 0

    def end(self) -> None:
        self._answers = 0

    async def weigh(self, error: ShortStreamError) -> None:
        """Raises it once it has held for two leases in which NATS had a quorum throughout."""
        answers, self._answers = self._answers + 1, 0
        if answers == 1:
            self._since = time.monotonic()
        await self._lease.prove_quorum()
        self._answers = answers
        if answers >= ANSWERS_NEEDED and time.monotonic() - self._since > 2 * self._lease.seconds:
            raise error
