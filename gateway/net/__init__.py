"""Sockets, TLS, HTTP and WebSocket framing, client addresses and limits: one of each for all ports.

A `port` accepts a `connection`, the `switchboard` drains it in its address's turn, and `http1`,
`http2` or `websocket` frames its bytes. What a request means is up to its `http.Route`.
"""
