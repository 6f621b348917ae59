"""The WebSocket API, served by a front from its own engine's events.

`routes` takes a connection, `calls` reads a message, and `methods` declares what it may ask for.
Pushes start in `feeds`, and each is encoded once for all who share it. No task ever waits for a
client to read, so a slow one holds up no one else.
"""
