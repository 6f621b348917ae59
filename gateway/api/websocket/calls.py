"""Answers one message: a call, or a batch of them. A connection's calls run one at a time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.api.methods import QUERY
from tapebook.gateway.api.session import failure_reply
from tapebook.gateway.api.websocket.methods import WEBSOCKET, is_private, reads_state
from tapebook.gateway.api.websocket.session import Session
from tapebook.gateway.api.wire import decode, error_reply, id_of, result_reply
from tapebook.gateway.net.outbox import frame

BATCH_CALLS_MAX = 100
BATCH_REPLY_BYTES_MAX = 2**20
REQUIRE_AUTHENTICATION = 6


async def answer(session: Session, body: bytes) -> None:
    # Replies are not shared as pushes are, so a client that does not read gets no more of them.
    await session.outbox.wait_for_room()
    try:
        with _charged(session):
            parsed = decode(body)
        if isinstance(parsed, list) and not 0 < len(parsed) <= BATCH_CALLS_MAX:
            raise invalid(f"a batch holds 1 to {BATCH_CALLS_MAX} calls, not {len(parsed)}")
    except RpcError as error:
        await session.allowance.request()
        reply = error_reply(None, error)
    else:
        reply = await (_batch if isinstance(parsed, list) else _call)(session, parsed)
    session.outbox.send(frame(reply))
    changes, session.after_reply = session.after_reply, []
    with _charged(session):
        for change in changes:
            change()
    session.outbox.flush()


async def _batch(session: Session, calls: list[object]) -> bytes:
    replies: list[bytes] = []
    for call in calls:
        if sum(map(len, replies)) > BATCH_REPLY_BYTES_MAX:
            error = invalid(f"the batch's answer is over {BATCH_REPLY_BYTES_MAX} bytes already")
            replies.append(error_reply(id_of(call), error))
        else:
            replies.append(await _call(session, call))
    return b"[" + b",".join(replies) + b"]"


async def _call(session: Session, call: object) -> bytes:
    await session.allowance.request()
    follower = session.services.follower
    try:
        method = WEBSOCKET.find(call)
        assert isinstance(call, dict)
        if is_private(method) and session.identity is None:
            cause = "call server.auth or server.sign first"
            raise RpcError(REQUIRE_AUTHENTICATION, "require authentication", cause)
        if reads_state(method):
            await follower.sync()
        with _charged(session):
            values = method.parse(call.get("params"), follower.state)
            if method.role == QUERY:
                return result_reply(id_of(call), method.handler(session, *values))
        return result_reply(id_of(call), await method.handler(session, *values))
    except Exception as error:
        return failure_reply(id_of(call), error)


@contextmanager
def _charged(session: Session) -> Iterator[None]:
    """Around work that holds the whole process, and whose size the client chooses."""
    started = time.thread_time()
    try:
        yield
    finally:
        session.allowance.worked(time.thread_time() - started)
