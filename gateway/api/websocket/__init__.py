"""The WebSocket API, served by a follower from its own engine's events.

A message goes from `port` (who may connect) through `wire` (bytes and frames) to `session` (calls)
and `methods`. Pushes start in `feeds`, and each is encoded once for all who share it. No task ever
waits for a client to read, so a slow one holds up no one else.
"""
