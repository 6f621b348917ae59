"""One file for each kind of process. Each only puts the parts together."""
