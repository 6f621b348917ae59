"""The journal's events, for other systems: JSON lines, Kafka, or a SQL database.

A feed is a process of its own that only reads the data folder. It gives every event in order, and
moves its position only once the target has all that comes before it.
"""
