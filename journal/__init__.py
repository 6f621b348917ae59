"""The append-only log of commands, from which everything else is computed.

A record holds one batch and is chained to the one before by a hash. Once a commit has returned, the
record survives a crash or a power cut. Only the leader writes; any process may read at any time.
"""
