"""The web port, served by a follower: the signed API, the console, health and metrics.

It faces the public, so every size, wait and count has a bound, and a fault in one connection
ends only that connection.
"""
