import pytest

from tapebook.engine.commands import PassTime
from tapebook.gateway.api.errors import UNAVAILABLE, RpcError
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.leader import QUEUED_MAX, Leader
from tapebook.journal.reader import Journal
from tapebook.replay.recovery import empty_replica


def test_a_full_queue_takes_no_more(tmp_path):
    with Journal(tmp_path, writable=True) as journal:
        leader = Leader(empty_replica(journal), None, Clock())
    for _ in range(QUEUED_MAX):
        leader.submit(PassTime(), None)

    with pytest.raises(RpcError) as refused:
        leader.submit(PassTime(), None)

    assert refused.value.code == UNAVAILABLE and "commands are waiting" in refused.value.data
    assert leader.last_queued() == QUEUED_MAX
