"""tapebook's engine in your own process, for back-tests."""

from tapebook.tools.embedded import Exchange

__all__ = ["Exchange"]
