"""A whole exchange in one process, under a mock clock and a seeded scheduler, with faults.

The leader, node, HTTP reader, sessions, followers, links, snapshots, archives and views are the
product's own, on real LMDB files. Only time, sockets and processes are simulated. `world.py` makes
things go wrong, `clients.py` remembers what it was told, and `oracle.py` judges that afterwards.
"""
