"""Bringing a venue's data in from elsewhere."""
