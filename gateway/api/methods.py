"""A method is declared once. Its parsing, its errors and its reference all come from that."""
# Compiled by mypyc.

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Final, TypeVar

from tapebook.engine.commands import Command
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.errors import invalid, not_found
from tapebook.gateway.api.params import Account, MarketName, Param, Scope

# A query that would visit more objects than this is answered by a follower.
LIGHT_WEIGHT_MAX: Final = 10_000
# Showing an order takes about as long as visiting this many objects.
_ROW_WEIGHT: Final = 40

# Method.role
WRITE: Final = 0  # handler(*values) gives a command, and show(outcome) the result
QUERY: Final = 1  # handler(source, *values) reads the live state
HISTORY: Final = 2  # handler(source, *values) reads the views, on their follower
TASK: Final = 3  # await handler(caller, *values) runs on the leader

Handler = TypeVar("Handler", bound=Callable[..., Any])
WriteHandler = TypeVar("WriteHandler", bound=Callable[..., Command])
TaskHandler = TypeVar("TaskHandler", bound=Callable[..., Awaitable[Any]])


class Source:
    """What a query reads. `now` is in microseconds, and only their follower has `views`."""

    def __init__(self, state: State, now: int, views: Any = None) -> None:
        self.state = state
        self.now = now
        self.views = views


def page_weight(passed: int, total: int, offset: int, limit: int) -> int:
    """Of a query that passes over some rows, and shows a page of `total` rows."""
    return passed // 10 + _ROW_WEIGHT * min(limit, max(total - offset, 0))


def _success(outcome: Any) -> object:
    return "success"


class Method:
    def __init__(self, name: str, role: int, params: tuple[Param, ...], handler: Any) -> None:
        self.name = name
        self.role = role
        self.params = list(params)
        self.handler: Callable[..., Any] = handler
        self.show: Callable[[Any], object] = _success
        self.errors: Mapping[Refusal, int] = {}
        self.weight: Callable[..., int] | None = None
        # The names of the parameters that a call leaves out along with its account.
        self.omitted_with_account: tuple[str, ...] = ()
        self._account_index = -1
        for index in range(len(params) - 1):
            before_market = isinstance(params[index + 1].kind, MarketName)
            if isinstance(params[index].kind, Account) and before_market:
                self._account_index = index

    def parse(self, given: object, state: State) -> list[Any]:
        """The value of each parameter, or error 1."""
        if not self.params:
            return []
        if given is None:
            given = []
        if not isinstance(given, list):
            raise invalid("params must be an array")
        if 0 <= self._account_index < len(given) and isinstance(given[self._account_index], str):
            given = self._with_account_zero(given, state)
        if len(given) > len(self.params) and not self.params[-1].rest:
            raise invalid(f"{self.name} takes up to {len(self.params)} params, not {len(given)}")
        scope = Scope(state)
        values: list[Any] = []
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
                raise invalid(f"{param.name}: is missing")
            else:
                try:
                    values.append(param.kind.parse(value, scope))
                except ValueError as error:
                    raise invalid(f"{param.name}: {error}") from None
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


class Dialect:
    """A set of methods. Each decorator declares one, and the handler's docstring describes it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.methods: dict[str, Method] = {}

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

    def write(
        self,
        name: str,
        *params: Param,
        show: Callable[[Any], object] = _success,
        errors: Mapping[Refusal, int] | None = None,
    ) -> Callable[[WriteHandler], WriteHandler]:
        def declare(handler: WriteHandler) -> WriteHandler:
            method = self._add(Method(name, WRITE, params, handler))
            method.show = show
            method.errors = errors or {}
            return handler

        return declare

    def query(
        self,
        name: str,
        *params: Param,
        weight: Callable[..., int] | None = None,
        omitted_with_account: tuple[str, ...] = (),
    ) -> Callable[[Handler], Handler]:
        """`weight(state, *values)` bounds how many objects the query visits."""

        def declare(handler: Handler) -> Handler:
            method = self._add(Method(name, QUERY, params, handler))
            method.weight = weight
            method.omitted_with_account = omitted_with_account
            return handler

        return declare

    def history(self, name: str, *params: Param) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self._add(Method(name, HISTORY, params, handler))
            return handler

        return declare

    def task(
        self, name: str, *params: Param, errors: Mapping[Refusal, int] | None = None
    ) -> Callable[[TaskHandler], TaskHandler]:
        def declare(handler: TaskHandler) -> TaskHandler:
            self._add(Method(name, TASK, params, handler)).errors = errors or {}
            return handler

        return declare

    def alias(self, name: str, method: Method) -> None:
        self.methods[name] = method

    def _add(self, method: Method) -> Method:
        assert method.name not in self.methods, f"{method.name} is declared twice"
        self.methods[method.name] = method
        return method
