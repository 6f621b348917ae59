"""tapebook: an event-sourced exchange server."""

__version__ = "1.0.0"
