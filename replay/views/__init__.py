"""The read models: history, klines, ranks and the monitor, computed from the engine's events.

They are stored with their position in one transaction, so they go on after a kill with no gap and
no double, and a rebuild from the journal gives the same answers.

A view is a class in `catalog.VIEWS`. It is made with `(store, feed)`, opens its tables in the one
and names its events to the other, and queries find it as `views.<its name there>`.
"""
