"""The signed public API: a second face of the same exchange, on account 0.

`endpoint` carries requests, `gate` admits them, and `methods` declares each method once. A method
runs where its data is: a trade on the leader, a read of history on the views follower, and any
other read on the web follower. Numbers are JSON numbers, digit for digit, and never floats.
"""
