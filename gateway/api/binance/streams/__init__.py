"""What is pushed: a market's streams on `/ws` and `/stream`, and a user's on the WebSocket API."""
