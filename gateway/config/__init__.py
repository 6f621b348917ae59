"""The config file: its text, its settings, and which of them go into the journal.

A file that can't be used gives one ConfigError, which names the place and the cause.
"""
