"""What a command returns to its caller. None means that it was done and has nothing to show."""

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.contracts.records import Position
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


class ProofStamp(Stamp):
    """Of a request for a proof of liabilities."""


Outcome = (
    Order
    | Stop
    | Position
    | Refusal
    | AuctionResult
    | Stamp
    | ApiKey
    | list[Order | Refusal]
    | list[Order | Stop | Refusal]
    | None
)


def detached(outcome: Outcome) -> Outcome:
    """The outcome as it is now, safe from later commands."""
    if isinstance(outcome, Order):
        return outcome.copy()
    return outcome.copy() if isinstance(outcome, Position) else outcome
