"""Work that the leader's process does by the clock. `serve` starts each file's `run(node)`."""
