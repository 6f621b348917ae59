"""Everything that the exchange knows at one sequence."""

from collections import deque
from typing import TYPE_CHECKING, Final

from sortedcontainers import SortedList

from tapebook.engine.accounts.keys import KeyRing
from tapebook.engine.accounts.ledger import Ledger
from tapebook.engine.accounts.once import no_marks
from tapebook.engine.commands import SetIndex, SetOptions
from tapebook.engine.contracts.records import Contract, Position
from tapebook.engine.events import Event
from tapebook.engine.idempotency import Memory
from tapebook.engine.market import Market, Stop, Trader, trader_key
from tapebook.engine.proofs import Proofs
from tapebook.engine.terms import MICROSECONDS, NO_USER, RULES_VERSION
from tapebook.engine.trading.client_ids import ClientIds
from tapebook.engine.trading.order_index import OrderIndex

if TYPE_CHECKING:
    from mypy_extensions import i64

# Two values below this prime add up to less than 2^62, so they fit a machine word.
_CHECKSUM_PRIME: Final = 2**61 - 1


class Index:
    def __init__(self, spec: SetIndex) -> None:
        self.spec = spec
        self.price = 0
        self.time = 0  # when its oldest source was read
        self.held_side = 0  # 1 or -1 while a value that jumped up or down is held back
        self.is_expired = False

    def fresh_price(self, time: int) -> int:
        """Its price, or 0 if that is too old or in doubt."""
        is_young = time - self.time <= self.spec.max_age * MICROSECONDS
        return self.price if is_young and not (self.held_side or self.is_expired) else 0


class State:
    def __init__(self) -> None:
        self.sequence = 0
        self.time = 0  # microseconds since 1970
        self.rules = RULES_VERSION
        self.options = SetOptions(NO_USER, "UTC")
        self.last_order_id = 0
        self.last_deal_id = 0
        self.snapshot_requested = 0  # the sequence of the newest request
        self.import_next = 0  # the only sequence at which an import may go on
        self.ledger = Ledger()
        self.once = no_marks()
        self.locks: dict[bytes, int] = {}  # the amount of each lock that has not ended, by its mark
        self.suspended: set[int] = set()
        # By user and by market, the taker's rate and the maker's in 10^-PREC_MAX.
        self.user_fees: dict[int, dict[str, tuple[int, int]]] = {}
        self.markets: dict[str, Market] = {}
        self.indexes: dict[str, Index] = {}
        self.orders = OrderIndex()
        self.stops: dict[int, Stop] = {}
        self.contracts: dict[str, Contract] = {}
        self.positions: dict[int, Position] = {}
        self.client_ids = ClientIds()
        self.cancel_at: dict[int, int] = {}  # when each user's dead man's switch is due
        self.keys = KeyRing()
        self.proofs = Proofs()
        self.memory = Memory()
        self.sum: i64 = 0
        self.sum_of_sums: i64 = 0
        # Indexes of the above.
        self.market_by_pair: dict[tuple[str, str], Market] = {}
        self.market_by_symbol: dict[str, Market] = {}
        self.switches: SortedList[tuple[int, int]] = SortedList()  # (time, user)
        self.deadlines: SortedList[tuple[int, int]] = SortedList()  # (time, a position's code)
        self.next_window = 0  # no band's window begins before this
        self.traders_by_user: dict[int, list[Trader]] = {}
        self.stops_by_user: dict[int, dict[int, Stop]] = {}
        self.positions_by_user: dict[int, dict[int, Position]] = {}
        # Empty between commands.
        self.reached_stops: deque[Stop] = deque()
        self.has_reached_stops = False
        # A listener puts a list here and empties it as it likes. With None, no event is made.
        self.events: list[Event] | None = None

    def note(self, value: int) -> None:
        """Fold an outcome into the running checksum, which is Fletcher's."""
        word: i64 = value if _CHECKSUM_PRIME > value >= 0 else value % _CHECKSUM_PRIME
        self.sum = _wrapped(self.sum + word)
        self.sum_of_sums = _wrapped(self.sum_of_sums + self.sum)

    def checksum(self) -> int:
        return self.sum ^ self.sum_of_sums << 1

    def emit(self, event: Event) -> None:
        """For rare events. Frequent ones test `events` first, so as not to be made in vain."""
        if self.events is not None:
            self.events.append(event)

    def trader(self, market: Market, user: int, account: int) -> Trader:
        key = trader_key(user, account)
        trader = market.traders.get(key)
        if trader is None:
            stock = self.ledger.open(user, account, market.stock)
            money = self.ledger.open(user, account, market.money)
            trader = market.traders[key] = Trader(market, stock, money)
            self.traders_by_user.setdefault(user, []).append(trader)
            market.traders_by_user.setdefault(user, []).append(trader)
        return trader


def _wrapped(value: "i64") -> "i64":
    return value - _CHECKSUM_PRIME if value >= _CHECKSUM_PRIME else value
