"""As much of JetStream as tapebook uses, spoken as nats-py expects it."""

import base64
import json
from datetime import UTC, datetime
from typing import NamedTuple

from tapebook.journal.cluster.stream import NO_MESSAGE, NO_STREAM, WRONG_LAST_SEQUENCE

_API = "$JS.API."


class Stored(NamedTuple):
    subject: str
    data: bytes
    time: str


class JetStream:
    """The servers that have a quorum. They lose nothing that they have stored."""

    def __init__(self, world):
        self.world = world
        self.configs = {}
        self.messages = {}  # by stream, each at its place less one

    def minority(self, seconds):
        """A server that lost its peers that long ago, and still takes itself for their leader."""
        lost_at = self._time(-seconds)
        server = _Minority(self.world)
        server.configs = dict(self.configs)
        for name, messages in self.messages.items():
            server.messages[name] = [each for each in messages if each.time <= lost_at]
        return server

    def answer(self, subject, data, headers):
        """The reply, or None if there is none."""
        if not subject.startswith(_API):
            return self._store(subject, data, headers or {})
        operation, _, name = subject.removeprefix(_API).rpartition(".")
        if operation == "STREAM.CREATE":
            return self._create(name, json.loads(data))
        if name not in self.configs:
            return _error(404, NO_STREAM, "stream not found")
        if operation == "STREAM.INFO":
            return self._info(name)
        assert operation == "STREAM.MSG.GET", f"{subject} is not simulated"
        asked = json.loads(data)
        place = asked.get("seq") or self._last_on(name, asked["last_by_subj"])
        if not 0 < place <= len(self.messages[name]):
            return _error(404, NO_MESSAGE, "no message found")
        subject, data, time = self.messages[name][place - 1]
        data = base64.b64encode(data).decode()
        return {"message": {"subject": subject, "seq": place, "data": data, "time": time}}

    def is_fenced(self, name, subject, headers):
        ends = {
            "Nats-Expected-Last-Sequence": len(self.messages[name]),
            "Nats-Expected-Last-Subject-Sequence": self._last_on(name, subject),
        }
        return any(int(headers.get(header, end)) != end for header, end in ends.items())

    def _create(self, name, config):
        self.configs.setdefault(name, config)
        self.messages.setdefault(name, [])
        return self._info(name)

    def _info(self, name):
        messages = self.messages[name]
        state = {
            "messages": len(messages),
            "bytes": sum(len(each.data) for each in messages),
            "first_seq": min(len(messages), 1),
            "last_seq": len(messages),
            "consumer_count": 0,
        }
        return {"config": self.configs[name], "state": state, "ts": self._time()}

    def _store(self, subject, data, headers):
        for name, config in self.configs.items():
            if subject.startswith(config["subjects"][0].removesuffix(">")):
                if self.is_fenced(name, subject, headers):
                    self.world.counts["fenced write"] += 1
                    return _error(400, WRONG_LAST_SEQUENCE[0], "wrong last sequence")
                self.messages[name].append(Stored(subject, data, self._time()))
                place = len(self.messages[name])
                if repeat := config.get("republish"):
                    self.world.witness.note_stored(data, place)
                    self.world.network.spread(repeat["dest"], data, {"Nats-Sequence": str(place)})
                return {"stream": name, "seq": place}
        return None

    def _last_on(self, name, subject):
        messages = self.messages[name]
        return next(
            (n for n in range(len(messages), 0, -1) if messages[n - 1].subject == subject), 0
        )

    def _time(self, shift=0):
        time = datetime.fromtimestamp(self.world.true_time() + shift, UTC)
        return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"


class _Minority(JetStream):
    def _create(self, name, config):
        return None

    def _store(self, subject, data, headers):
        return None


def _error(status, code, description):
    return {"error": {"code": status, "err_code": code, "description": description}}
