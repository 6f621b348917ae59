"""The sets of methods that the leader answers."""

from functools import cache

from tapebook.gateway.api.methods import Dialect
from tapebook.gateway.discovery import modules_of

MAIN = Dialect("main")
CLASSIC = Dialect("classic")
# What followers ask on their users' behalf. No port leads to it.
INTERNAL = Dialect("internal")


@cache
def dialects() -> dict[str, Dialect]:
    """Each dialect by name, with all of its methods declared."""
    modules_of("tapebook.gateway.api.backend")
    modules_of("tapebook.gateway.api.classic")
    return {dialect.name: dialect for dialect in (MAIN, CLASSIC, INTERNAL)}
