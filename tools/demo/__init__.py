"""The demo: an ordinary exchange, with play money and bots that trade through the public client."""
