"""The running exchange: the leader's loop, its followers, the config, and every protocol.

Nothing is applied or answered before it is durable, and input is checked before it is journaled.
"""
