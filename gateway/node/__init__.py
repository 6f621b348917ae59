"""The running node: the leader's loop, its timed work, its followers and its cluster.

It carries commands and questions for every face, and knows none of them.
"""
