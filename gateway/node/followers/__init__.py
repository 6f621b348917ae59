"""Processes that replay the journal beside the leader, so that their work never pauses matching.

The leader starts, watches and restarts them, and none outlives it. They read the journal
themselves; a private socket carries wake-ups, questions, and a front's commands and receipts.
"""
