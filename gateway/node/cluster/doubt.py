"""One short answer may come from a NATS server that is itself cut off, so a node waits for more."""

import time

from tapebook.gateway.node.cluster.lease import Lease
from tapebook.journal.cluster.replicated import ShortStreamError


class Doubt:
    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._since: float | None = None

    def end(self) -> None:
        self._since = None

    async def weigh(self, error: ShortStreamError) -> None:
        """Raises it once it has held for two leases in which NATS had a quorum throughout."""
        since, self._since = self._since or time.monotonic(), None
        await self._lease.prove_quorum()
        self._since = since
        if time.monotonic() - since > 2 * self._lease.seconds:
            raise error
