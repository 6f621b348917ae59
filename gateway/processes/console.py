"""The process that replays for the operator's page. Its link leads to the front."""

import socket

from tapebook.gateway.api.errors import RpcError, unavailable
from tapebook.gateway.api.wire import error_reply, result_reply
from tapebook.gateway.console.history import History
from tapebook.gateway.node.followers.launch import Launch, stream_of
from tapebook.gateway.node.followers.link import Asked, Link, Relayed
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal

NICENESS = 10


async def run(launch: Launch, journal: Journal) -> None:
    assert launch.link is not None
    history = History(launch.folder, journal)

    async def answer(asked: Asked) -> tuple[int, bytes]:
        nonlocal history
        assert isinstance(asked, Relayed)
        try:
            return 200, result_reply(None, history.answer(asked.body))
        except RpcError as error:
            return 400, error_reply(None, error)
        except DataError as error:
            history = History(launch.folder, journal)  # a replica may have stopped anywhere
            return 503, error_reply(None, unavailable(str(error)))

    link = Link(stream_of(socket.socket(fileno=launch.link)), "the front")
    await link.run(answer, lambda notice: None)
