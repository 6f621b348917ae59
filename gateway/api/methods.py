"""A method is declared once. Its parsing, its errors and its reference all come from that."""
# Compiled by mypyc.

import time
from collections.abc import Callable, Mapping
from typing import Any, Final, NamedTuple, TypeVar

from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import NO_USER
from tapebook.gateway.api.errors import ParameterError, invalid, not_found
from tapebook.gateway.api.params import Account, MarketName, Param, Scope
from tapebook.replay.folder import DataFolder

# A query that would visit more objects than this is answered by a follower.
LIGHT_WEIGHT_MAX: Final = 10_000
# Showing an order takes about as long as visiting this many objects.
_ROW_WEIGHT: Final = 40

# Method.role
WRITE: Final = 0  # handler(*values) gives a command, and show(outcome) the result
QUERY: Final = 1  # handler(source, *values) reads the live state
HISTORY: Final = 2  # handler(source, *values) reads the views, on their follower
TASK: Final = 3  # await handler(caller, *values) may wait, and is for what the others cannot do

Handler = TypeVar("Handler", bound=Callable[..., Any])


class Question(NamedTuple):
    """A call for the views follower. `params` is JSON."""

    face: str
    method: str
    params: bytes
    user: int = NO_USER


class Source:
    """What a query reads. `now` is in microseconds, and only their follower has `views`.

    `folder` is given only where a query may wait for a file.
    """

    def __init__(
        self, state: State, now: int, views: Any = None, folder: DataFolder | None = None
    ) -> None:
        self.state = state
        self.now = now
        self.views = views
        self.folder = folder


def wall_time() -> int:
    """What clients set their clocks by and sign with, in microseconds. Stamps may be off it."""
    return time.time_ns() // 1000


def page_weight(passed: int, total: int, offset: int, limit: int) -> int:
    """Of a query that passes over some rows, and shows a page of `total` rows."""
    return passed // 10 + _ROW_WEIGHT * min(limit, max(total - offset, 0))


def _success(outcome: Any) -> object:
    return "success"


class Method:
    """Its traits, which a declaration gives by name:

    - `show(outcome)` gives a write's result. A face may hand it more than the outcome.
    - `errors` has the code of each refusal, where that is not error 1.
    - `weight(state, *values)` bounds how many objects a query visits.
    - `permission` is what its caller needs. Then the caller's user is the first of the values.
    - `rate` limits an address's calls a second, and `inside` names the object around its params.
    - `omitted_with_account` names the parameters that a call leaves out along with its account.
    - `ttl` is for how many milliseconds a client may keep the answer, which its reply then says.
    - `routes` are its HTTP methods and paths, such as `GET /api/v3/time`, on a face that has any.
    - With `needs_events`, a front's `show` finds the command's events in the state.
    - Without `needs_state`, a front answers even while it is behind.
    """

    def __init__(
        self,
        name: str,
        role: int,
        params: list[Param],
        handler: Callable[..., Any],
        *,
        errors: Mapping[Refusal, int],
        show: Callable[..., object] = _success,
        weight: Callable[..., int] | None = None,
        permission: str = "",
        rate: int = 0,
        inside: str = "",
        omitted_with_account: tuple[str, ...] = (),
        needs_state: bool = True,
        ttl: int = 0,
        routes: tuple[str, ...] = (),
        needs_events: bool = False,
    ) -> None:
        self.name = name
        self.role = role
        self.params = params
        self.names = [param.name for param in params]
        self.handler = handler
        self.errors = errors
        self.show = show
        self.weight = weight
        self.permission = permission
        self.rate = rate
        self.inside = inside
        self.omitted_with_account = omitted_with_account
        self.needs_state = needs_state
        self.ttl = ttl
        self.routes = routes
        self.needs_events = needs_events
        self._account_index = -1
        for index in range(len(params) - 1):
            before_market = isinstance(params[index + 1].kind, MarketName)
            if isinstance(params[index].kind, Account) and before_market:
                self._account_index = index

    def varied(self, params: list[Param], handler: Callable[..., Any]) -> "Method":
        """The same read, for another dialect."""
        return Method(
            self.name, self.role, params, handler, errors=self.errors, weight=self.weight,
            permission=self.permission, needs_state=self.needs_state,
        )  # fmt: skip

    def parse(self, given: object, state: State, user: int = NO_USER) -> list[Any]:
        """The value of each parameter, or error 1."""
        values: list[Any] = [user] if self.permission else []
        if not self.params:
            return values
        if given is None:
            given = []
        if not isinstance(given, list):
            raise invalid("params must be an array")
        if 0 <= self._account_index < len(given) and isinstance(given[self._account_index], str):
            given = self._with_account_zero(given, state)
        if len(given) > len(self.params) and not self.params[-1].rest:
            raise invalid(f"{self.name} takes up to {len(self.params)} params, not {len(given)}")
        scope = Scope(state, user)
        for index, param in enumerate(self.params):
            value: object = given[index] if index < len(given) else None
            if param.rest:
                rest = (
                    value if isinstance(value, list) and index == len(given) - 1 else given[index:]
                )
                value = [each for each in rest if each is not None and each != ""]
            if not param.is_required and (value is None or (isinstance(value, str) and not value)):
                values.append(param.default)
            elif value is None:
                raise ParameterError(param.name)
            else:
                try:
                    values.append(param.kind.parse(value, scope))
                except ValueError as error:
                    raise ParameterError(param.name, str(error)) from None
        return values

    def is_heavy(self, state: State, values: list[Any]) -> bool:
        return self.weight is not None and self.weight(state, *values) > LIGHT_WEIGHT_MAX

    def _with_account_zero(self, given: list[Any], state: State) -> list[Any]:
        name = given[self._account_index]
        if name.isdigit() and name not in state.markets:
            return given  # an account in quotes, which deserves its own error
        filled = given.copy()
        for index, param in enumerate(self.params):
            if index == self._account_index or param.name in self.omitted_with_account:
                filled.insert(index, 0)
        return filled


class Face:
    """A set of methods. Each decorator declares one, and the handler's docstring describes it."""

    def __init__(self, name: str, errors: Mapping[Refusal, int] | None = None) -> None:
        self.name = name
        self.methods: dict[str, Method] = {}
        self._errors = errors or {}

    def find(self, call: object) -> Method:
        if not isinstance(call, dict):
            raise invalid("a call must be a JSON object")
        name = call.get("method")
        if not isinstance(name, str):
            raise invalid("method must be a string")
        method = self.methods.get(name)
        if method is None:
            raise not_found(name)
        return method

    def write(self, name: str, *params: Param, **traits: Any) -> Callable[[Handler], Handler]:
        return self._declare(name, WRITE, params, traits)

    def query(self, name: str, *params: Param, **traits: Any) -> Callable[[Handler], Handler]:
        return self._declare(name, QUERY, params, traits)

    def history(self, name: str, *params: Param, **traits: Any) -> Callable[[Handler], Handler]:
        return self._declare(name, HISTORY, params, traits)

    def task(self, name: str, *params: Param, **traits: Any) -> Callable[[Handler], Handler]:
        return self._declare(name, TASK, params, traits)

    def alias(self, name: str, method: Method) -> None:
        assert name not in self.methods, f"{name} is declared twice"
        self.methods[name] = method

    def _declare(
        self, name: str, role: int, params: tuple[Param, ...], traits: dict[str, Any]
    ) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            method = Method(name, role, list(params), handler, **{"errors": self._errors, **traits})
            self.alias(name, method)
            return handler

        return declare
