"""Cluster mode: several nodes, one journal, replicated on NATS JetStream.

The lease says who should lead, and the stream's fence decides who can write, so safety rests on no
clock. Only `settings` and `membership` may be imported without nats-py.
"""
