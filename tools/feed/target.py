"""What a feed asks of the place that it writes to."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from tapebook.engine.events import Event
from tapebook.engine.state import State
from tapebook.tools.feed.positions import FeedPosition


class Delivery(NamedTuple):
    """What `render` made of the commands from the sequence `first` through `end`."""

    first: int
    end: FeedPosition
    items: list[Any]


class Target(ABC):
    """A fault that waiting can mend is waited out. Any other is a DataError or a ConfigError."""

    name: str  # for messages, and so without a password

    def open(self) -> FeedPosition | None:
        """The position, if the target keeps it."""
        return None

    @abstractmethod
    def render(self, state: State, events: list[Event], items: list[Any]) -> None:
        """Add to `items` what stands for the events of the state's last command."""

    @abstractmethod
    def deliver(self, delivery: Delivery) -> None:
        """Return once the target has it all."""

    def make_durable(self) -> None:  # noqa: B027
        """Before a position file says that all deliveries are safe."""

    def check(self) -> None:  # noqa: B027
        """While there is nothing to deliver."""

    def close(self) -> None:  # noqa: B027
        pass
