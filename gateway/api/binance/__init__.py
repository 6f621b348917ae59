"""The Binance-compatible API: one more face of the same exchange, on account 0.

`routes` takes a request or a WebSocket, `calls` reads it and `signature` proves it. A method has
its name in the WebSocket API, and its `routes` over HTTP. Numbers are exact decimal strings.
"""

from tapebook.gateway.api.methods import Face

BINANCE = Face("binance")
