"""What the signed API and the Binance-compatible one share: the gate, and a user's orders."""
