"""A cluster in one process: the product's broker, stream, lease, joining, forwarding and member.

`timeline.py` stands in for time and the scheduler, `jetstream.py` and `network.py` for NATS, and
`machine.py` for a node's process, disk and clocks. `world.py` makes things go wrong, `witness.py`
watches the nodes at every step, and the single node's oracle judges what clients were told.
"""
