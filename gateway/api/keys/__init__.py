"""The secrets of API keys. None is stored: each is derived when it is needed.

The journal holds a key's random nonce and the master key's fingerprint. The master key itself is
only in its own file, so a journal, a snapshot or a backup gives no one a way in.
"""
