"""The exchange as a pure state machine: commands in, outcomes and events out.

It has no I/O, clock, randomness or float, so the same commands always give the same state. Every
check comes before the first change: a refused command changes nothing, and none raises halfway.
"""
