"""A signed method is declared once, and its parsing and its reference come from that.

Each becomes a method of the internal dialect, with its named parameters put in a row. A private
one has the caller's key before them.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, TypeVar

from tapebook.engine.commands import Command, Signed
from tapebook.engine.keys import READ, TRADE, ApiKey
from tapebook.engine.state import State
from tapebook.gateway.api.errors import invalid, quoted
from tapebook.gateway.api.faces import INTERNAL
from tapebook.gateway.api.methods import Method
from tapebook.gateway.api.params import Kind, Param
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.config.fields import nearest
from tapebook.gateway.node.node import Caller

PUBLIC = "none"

Handler = TypeVar("Handler", bound=Callable[..., Any])

# The web follower vouches for these two.
_USER = Param("user", Kind("the key's user"))
_ACCESS_KEY = Param("access_key", Kind("the key"))


class Trading(NamedTuple):
    """What a trade's handler is given."""

    caller: Caller
    access_key: str
    user: int

    @property
    def state(self) -> State:
        return self.caller.node.state

    async def execute(self, command: Command) -> Any:
        """The engine checks the key again, in the journal's order. A refusal is raised."""
        return await self.caller.execute(Signed(self.access_key, command))


class SignedMethod(NamedTuple):
    """`inside` names the object that holds the parameters. `rate` is a limit of its own."""

    name: str
    permission: str
    params: tuple[Param, ...]
    inside: str = ""
    rate: int = 0

    @property
    def internal(self) -> Method:
        return INTERNAL.methods[self.name]

    def row(self, key: ApiKey | None, given: object, query: Mapping[str, object]) -> list[object]:
        """The internal method's params. What is in the query wins."""
        names = [param.name for param in self.params]
        named = _members("params", given)
        if self.inside:
            named |= _members(self.inside, named.pop(self.inside, None))
            named |= _members(self.inside, query.get(self.inside))
        # A misspelt `postOnly`, or a feature that we lack, must not place some other order.
        if self.permission == TRADE and (unknown := [each for each in named if each not in names]):
            name = unknown[0]
            raise invalid(f"{quoted(name)} is not a parameter{nearest(name[:60], names)}")
        row = [query.get(f"{self.inside}.{n}", query.get(n, named.get(n))) for n in names]
        if key is None or self.permission == PUBLIC:
            return row
        vouched = [key.spec.access_key] if self.permission == TRADE else []
        return [*vouched, key.spec.user, *row]


METHODS: dict[str, SignedMethod] = {}


def _members(name: str, value: object) -> dict[str, object]:
    if value is None or value == []:
        return {}
    if not isinstance(value, dict):
        raise invalid(f"{name}: must be an object")
    return dict(value)


def live(
    name: str, permission: str, *params: Param, inside: str = ""
) -> Callable[[Handler], Handler]:
    """`handler(source, *values)` runs on the web follower. With READ, the user comes first."""
    METHODS[name] = SignedMethod(name, permission, params, inside)
    return INTERNAL.query(name, *[_USER] * (permission == READ), *params)


def history(
    name: str, permission: str, *params: Param, inside: str = "", rate: int = 0
) -> Callable[[Handler], Handler]:
    """As `live`, but on the views follower."""
    METHODS[name] = SignedMethod(name, permission, params, inside, rate)
    return INTERNAL.history(name, *[_USER] * (permission == READ), *params)


def trade(name: str, *params: Param, inside: str = "") -> Callable[[Handler], Handler]:
    """`await handler(trading, *values)` runs on the leader."""
    METHODS[name] = SignedMethod(name, TRADE, params, inside)

    def declare(handler: Handler) -> Handler:
        @INTERNAL.task(name, _ACCESS_KEY, _USER, *params, errors=CODES)
        @wraps(handler)
        async def run(caller: Caller, access_key: str, user: int, *values: object) -> object:
            return await handler(Trading(caller, access_key, user), *values)

        return handler

    return declare
