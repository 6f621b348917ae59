"""Work that the leader's process does by the clock. Each file has a `run(node)`."""
