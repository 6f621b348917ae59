"""From the engine's events to pushes. `hub` sorts the events, and each other file is one kind."""
