"""Real partitions: a cluster in network namespaces, cut by nftables while clients write and read.

`network.py` makes the hosts, `venue.py` runs NATS and the nodes on them, `clients.py` is the
traffic and its checks, and `cuts.py` has the partitions.
"""
