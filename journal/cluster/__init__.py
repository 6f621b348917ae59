"""The log of a cluster, on NATS JetStream. Only cluster mode needs its driver."""
