"""Everything that is computed by replaying the journal: recovery, the audit and the read models.

Each replay proves the hash chain and the leader's checksums as it goes, and stops at a difference.
"""
