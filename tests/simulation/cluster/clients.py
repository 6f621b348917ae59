"""The single node's clients, behind a load balancer that looks at no node's health."""

import json

import trio

from tests.simulation.clients import Attempt, Clients
from tests.simulation.workload import Workload

_NEED_A_FOLLOWER = {
    "asset.query_users",
    "asset.history",
    "order.finished",
    "order.finished_stop",
    "market.user_deals",
    "market.deals",
}


class LightWorkload(Workload):
    def queries(self, user):
        return [each for each in super().queries(user) if each[0] not in _NEED_A_FOLLOWER]


class ClusterClients(Clients):
    machine = None  # the one that every call goes to, if any

    async def _attempt(self, errand):
        world, witness = self.world, self.world.witness
        machines = [self.machine] if self.machine else world.machines
        while not (processes := [m.process for m in machines if m.process and m.process.is_open]):
            await trio.sleep(0.2)
        process = self.choose.choice(processes)
        # A leader may lack the batch that it commits, however old. The witness sees to that.
        oldest = 0 if process.node.is_leader else witness.oldest_allowed()
        attempt = Attempt(max(process.node.state.sequence, oldest))
        errand.attempts.append(attempt)
        with trio.move_on_after(self.choose.choice([0.5, 2, 6])):
            body = json.dumps(errand.calls).encode()
            answer = await process.call(body, errand.key and errand.key.encode())
            attempt.high = witness.newest
            attempt.replies = answer and json.loads(answer)
        self.note_orders(attempt)
        return attempt.replies
