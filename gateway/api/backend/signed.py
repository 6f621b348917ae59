"""The signed API's methods, which the web follower asks for in the internal dialect"""

from tapebook.gateway.api.signed import (
    candles,
    cfd_account,
    cfd_trading,
    market_data,
    spot_account,
    spot_trading,
)

# Each declares its methods when it is imported. Its docstring is their heading in the reference.
GROUPS = (market_data, candles, spot_trading, spot_account, cfd_trading, cfd_account)
