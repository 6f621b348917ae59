"""Index prices: where they come from, and how they get into the journal."""
