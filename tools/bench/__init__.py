"""The benchmarks. Each file that has a click command, named `command`, is one of them."""
