"""Cluster mode: the journal replicated on NATS JetStream."""
