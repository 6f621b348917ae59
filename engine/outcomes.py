"""What a command returns to its caller. None means that it was done and has nothing to show."""

from tapebook.engine.keys import ApiKey
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.refusals import Refusal


class AuctionResult:
    def __init__(self, market: Market, price: int, volume: int) -> None:
        self.market = market
        self.price = price
        self.volume = volume


class Stamp:
    """Where and when a command stands in the journal."""

    def __init__(self, sequence: int, time: int) -> None:
        self.sequence = sequence
        self.time = time


Outcome = Order | Stop | Refusal | AuctionResult | Stamp | ApiKey | list[Order | Refusal] | None
