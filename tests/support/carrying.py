"""A small import as engine commands, on the usual test config.

Long ago user 1 offered 2 BTC at 100, as order 7. User 2 took half a coin with the market order 8,
and now bids 90 for one more, as order 9.
"""

from tapebook.engine.events import NO_BUSINESS_ID
from tapebook.engine.importing import records as r
from tapebook.engine.terms import ASK, BID, LIMIT, MARKET, MICROSECONDS
from tests.support.exchange import START, Exchange

COIN, LOTS, TICKS = 10**16, 10**4, 10**2
THEN = START - 10 * 86_400 * MICROSECONDS
FEE = COIN // 20

ASK_ROW = r.OrderRow(
    7, 1, "BTCUSDT", ASK, LIMIT, 100 * TICKS, 2 * LOTS, 20, 10, "web", THEN - 5, THEN,
    LOTS // 2, 50 * LOTS * TICKS, FEE,
)  # fmt: skip
BID_ROW = r.OrderRow(9, 2, "BTCUSDT", BID, LIMIT, 90 * TICKS, LOTS, 0, 0, "", THEN, THEN, 0, 0, 0)
TAKER_ROW = r.OrderRow(
    8, 2, "BTCUSDT", BID, MARKET, 0, 50 * LOTS * TICKS, 0, 0, "api", THEN, THEN,
    LOTS // 2, 50 * LOTS * TICKS, 0,
)  # fmt: skip
DEAL_ROW = r.DealRow(41, THEN, "BTCUSDT", BID, 100 * TICKS, LOTS // 2, 1, 7, 10, FEE, 2, 8, 0, 0)
DEPOSIT_ROW = r.ChangeRow(THEN - 9, 1, "BTC", "deposit", 5, 3 * COIN, 3 * COIN, '{"tx":"ab"}')
LEG_ROW = r.ChangeRow(THEN, 1, "BTC", "trade", NO_BUSINESS_ID, -COIN // 2, 5 * COIN // 2, '{"i":7}')

BEGIN = r.BeginImport("a test")
BALANCES = r.CarryBalances(
    (r.BalanceRow(1, "BTC", 5 * COIN // 2), r.BalanceRow(2, "USDT", 1000 * COIN))
)
IMPORT = [
    BEGIN,
    BALANCES,
    r.CarryOpenOrders((ASK_ROW, BID_ROW)),
    r.CarryMarks((r.MarkRow(1, "BTC", "deposit", 5),)),
    r.CarryDeals((DEAL_ROW,)),
    r.CarryEndedOrders((TAKER_ROW,)),
    r.CarryChanges((DEPOSIT_ROW, LEG_ROW)),
    r.EndImport(12, 41, (("BTCUSDT", 100 * TICKS),)),
]


def imported(exchange=None):
    exchange = exchange or Exchange()
    assert [exchange.apply(command) for command in IMPORT] == [None] * len(IMPORT)
    return exchange
