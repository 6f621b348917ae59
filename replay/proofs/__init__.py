"""Proofs of liabilities: a Merkle sum tree of what each user is owed, at one sequence.

`scheme` is the format, which docs/proofs.md gives in words. `leaves`, `tree` and `shelf` build and
keep the trees, and `auditing` holds the reports against a replay. `reading` and `checking` are a
user's side, which trusts nothing and needs no data folder.

A tree follows from the journal and the master key alone, so any can be deleted.
"""
