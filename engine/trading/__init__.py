"""The rules of spot trading: placing, matching, amending and cancelling, stops and auctions."""
