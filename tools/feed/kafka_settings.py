"""librdkafka's settings, from the URL and from a file of properties."""

import logging
import re
from pathlib import Path

from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.reading import read_text

DEFAULT_PORT = 9092
# With these, retries never end and never change the order, and nothing passes a refused message.
_FIXED = {
    "enable.idempotence": "true",
    "enable.gapless.guarantee": "true",
    "acks": "all",
    "message.timeout.ms": "0",
}
_NOT_YOURS = {
    *_FIXED,
    *("request.required.acks", "delivery.timeout.ms", "retries", "message.send.max.retries"),
    *("transactional.id", "bootstrap.servers", "metadata.broker.list"),
}
_BROKER = re.compile(r"([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?")
_PROPERTY = re.compile(r"([a-z0-9_]+(?:\.[a-z0-9_]+)*)\s*=\s*(.*)")

logger = logging.getLogger(__name__)


def brokers_of(url: str) -> str:
    brokers = []
    for text in url.partition("://")[2].removesuffix("/").split(","):
        broker = _BROKER.fullmatch(text)
        if broker is None or not 0 < int(broker[2] or DEFAULT_PORT) < 2**16:
            raise ConfigError(
                "--to must be like kafka://HOST:PORT or kafka://HOST:PORT,HOST:PORT; "
                "a user, a password and other settings go in the file of --kafka-config"
            )
        brokers.append(f"{broker[1]}:{broker[2] or DEFAULT_PORT}")
    return ",".join(brokers)


def producer_settings(brokers: str, file: Path | None) -> dict[str, str]:
    given = {} if file is None else _read_properties(file)
    return {"client.id": "tapebook", **given, **_FIXED, "bootstrap.servers": brokers}


def _read_properties(path: Path) -> dict[str, str]:
    """No message quotes a line, which may hold a password."""
    properties: dict[str, str] = {}
    for number, line in enumerate(re.split(r"\r\n?|\n", read_text(path)), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        found, place = _PROPERTY.fullmatch(line.strip()), f"{path}, line {number}"
        if found is None:
            raise ConfigError(f"{place}: write NAME=VALUE, with one of librdkafka's names")
        name, value = found.groups()
        if "\ufffd" in value or "\0" in value:
            raise ConfigError(f"{place}: the value of {name} is not text in UTF-8")
        if name.removeprefix("topic.") in _NOT_YOURS and _FIXED.get(name) != value:
            raise ConfigError(f"{place}: the feed sets {name} itself")
        if re.fullmatch(r"\".*\"|'.*'", value):
            logger.warning("%s: the quotes are part of the value of %s", place, name)
        if properties.setdefault(name, value) != value:
            raise ConfigError(f"{place}: {name} has another value above")
    return properties
