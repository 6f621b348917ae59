"""Every face, by name. A file declares its methods when it is imported, so all are named here."""

from tapebook.gateway.api.backend import (
    MAIN,
    assets,
    contracts,
    history,
    indexes,
    keys,
    klines,
    markets,
    messages,
    monitor,
    operations,
    orders,
    proofs,
    ranks,
    stops,
    users,
)
from tapebook.gateway.api.binance import BINANCE, account, general, trading
from tapebook.gateway.api.binance import candles as binance_candles
from tapebook.gateway.api.binance import market_data as binance_market_data
from tapebook.gateway.api.binance.streams import user
from tapebook.gateway.api.binance.streams.summaries import TOPICS
from tapebook.gateway.api.classic import CLASSIC, live
from tapebook.gateway.api.classic import history as classic_history
from tapebook.gateway.api.signed import (
    SIGNED,
    candles,
    cfd_account,
    cfd_trading,
    market_data,
    spot_account,
    spot_trading,
)
from tapebook.gateway.api.signed import proofs as signed_proofs
from tapebook.gateway.api.websocket.classic import CLASSIC_WEBSOCKET
from tapebook.gateway.api.websocket.methods import WEBSOCKET

FACES = {
    face.name: face
    for face in (MAIN, CLASSIC, SIGNED, WEBSOCKET, CLASSIC_WEBSOCKET, BINANCE, TOPICS)
}

# Each file's docstring is its methods' heading in the face's reference, in the order of use.
GROUPS = {
    MAIN: (
        *(assets, orders, stops, markets, history, klines, ranks, users, keys),
        *(messages, indexes, contracts, proofs, operations, monitor),
    ),
    CLASSIC: (live, classic_history),
    SIGNED: (
        *(market_data, candles, spot_trading, spot_account),
        *(cfd_trading, cfd_account, signed_proofs),
    ),
    BINANCE: (general, binance_market_data, binance_candles, trading, account, user),
}
