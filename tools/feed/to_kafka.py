"""Kafka, at least once and in order. librdkafka does the retrying."""

import logging
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer

from tapebook.engine.events import Event
from tapebook.engine.state import State
from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.errors import DataError
from tapebook.tools.feed.kafka_settings import brokers_of, producer_settings
from tapebook.tools.feed.target import Delivery, Target
from tapebook.tools.feed.topics import Message, add_messages
from tapebook.tools.feed.waiting import Outage, Stop

# A first delivery takes a second or two even when all is well.
QUIET_SECONDS = 3
_POLL_SECONDS = 0.1
# A broker that goes down in mid-handshake is also reported as a failed sign-in.
_BROKE_OFF = re.compile(r"transport failure|timed out|disconnected|handle destroyed", re.I)

logger = logging.getLogger(__name__)


class Kafka(Target):
    def __init__(self, url: str, settings_file: Path | None, stop: Stop) -> None:
        brokers = brokers_of(url)
        self.name = f"kafka://{brokers}"
        self._stop = stop
        self._outage = Outage(self.name)
        self._trouble = ""
        self._failure = ""
        settings: dict[str, Any] = producer_settings(brokers, settings_file)
        self._is_debugged = "debug" in settings
        logger.setLevel(logging.DEBUG)
        logger.addFilter(self._hear_log)
        settings |= {"logger": logger, "error_cb": self._hear_error, "on_delivery": self._hear_fate}
        try:
            self._producer = Producer(settings | {"delivery.report.only.error": True})
        except KafkaException as error:
            raise ConfigError(f"{settings_file}: {error.args[0].str()}") from None
        except (TypeError, ValueError) as error:
            raise ConfigError(f"{settings_file}: {error}") from None

    def render(self, state: State, events: list[Event], items: list[Any]) -> None:
        add_messages(state, events, items)

    def deliver(self, delivery: Delivery) -> None:
        started = time.monotonic()
        for message in delivery.items:
            while not self._queue(message):
                self._flush(started)
        while not self._flush(started):
            pass
        if delivery.items:
            self._trouble = ""
            self._outage.end()

    def check(self) -> None:
        self._hear(self._producer.poll, 0)

    def close(self) -> None:
        self._producer.purge()

    def _queue(self, message: Message) -> bool:
        headers: Any = [("sequence", b"%d" % message.sequence), ("place", b"%d" % message.place)]
        try:
            self._producer.produce(message.topic, message.value, partition=0, headers=headers)
        except BufferError:
            return False
        except KafkaException as error:
            self.check()
            raise DataError(f"{self.name}: {_refusal(message.topic, error.args[0])}") from None
        return True

    def _flush(self, started: float) -> bool:
        """Wait a little, and return whether the brokers have acknowledged everything."""
        left = self._hear(self._producer.flush, _POLL_SECONDS)
        self.check()
        if left:
            if self._trouble or time.monotonic() - started > QUIET_SECONDS:
                self._outage.go_on(self._trouble or "it does not answer")
            self._stop.check()
        return not left

    def _hear(self, wait: Callable[[float], int], seconds: float) -> int:
        """Whichever call serves the producer's callbacks raises its fatal errors."""
        count = 0
        try:
            count = wait(seconds)
        except KafkaException as error:
            self._failure = self._failure or error.args[0].str()
        if self._failure:
            raise DataError(f"{self.name}: {self._failure}")
        return count

    def _hear_log(self, record: logging.LogRecord) -> bool:
        """librdkafka would log each retry. Only its log says why a broker hangs up on us."""
        if record.getMessage().startswith("FAIL"):
            self._trouble = record.getMessage().partition("]: ")[2]
        return self._is_debugged

    def _hear_error(self, error: KafkaError) -> None:
        text = error.str()
        is_sign_in = error.code() in (KafkaError._AUTHENTICATION, KafkaError._SSL)
        if error.fatal() or (is_sign_in and not _BROKE_OFF.search(text)):
            self._failure = self._failure or text
        elif error.code() != KafkaError._ALL_BROKERS_DOWN:  # which names no cause
            self._trouble = text

    def _hear_fate(self, error: KafkaError | None, message: Any) -> None:
        if error is not None:
            self._failure = self._failure or _refusal(message.topic(), error)


def _refusal(topic: str, error: KafkaError) -> str:
    return f"a message for the topic {topic} was refused: {error.str()}"
