"""Copies of the journal: archives, backups and restored folders.

Each record is proven against the hash chain as it is copied. A kill at any point leaves the source
as it was, and nothing that could be taken for a whole copy.
"""
