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
    ranks,
    stops,
    users,
)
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
from tapebook.gateway.api.websocket.classic import CLASSIC_WEBSOCKET
from tapebook.gateway.api.websocket.methods import WEBSOCKET

FACES = {face.name: face for face in (MAIN, CLASSIC, SIGNED, WEBSOCKET, CLASSIC_WEBSOCKET)}

# Each file's docstring is its methods' heading in the face's reference.
GROUPS = {
    MAIN: (
        *(assets, contracts, history, indexes, keys, klines, markets),
        *(messages, monitor, operations, orders, ranks, stops, users),
    ),
    CLASSIC: (classic_history, live),
    SIGNED: (market_data, candles, spot_trading, spot_account, cfd_trading, cfd_account),
}
