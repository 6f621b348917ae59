"""The engine's whole state in a file, so that a start need not replay from the beginning.

A snapshot is only a shortcut: it is tied to one position of one journal, and any can be deleted.
"""
