"""The settings of cluster mode."""

from dataclasses import dataclass

from tapebook.gateway.config.fields import setting


@dataclass(frozen=True)
class ClusterSettings:
    servers: tuple[str, ...] = setting((), doc="The NATS servers. With none, the node runs alone.")
