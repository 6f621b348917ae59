"""One file for each of `tapebook`'s commands. Each has a click command, named `command`."""
