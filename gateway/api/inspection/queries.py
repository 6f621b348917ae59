"""The backend API's live-state methods, asked of any state."""

from tapebook.engine.state import State
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import QUERY, Method, Source
from tapebook.replay.moments import END, Moment


def live_method_names(dialect: str = "main") -> list[str]:
    methods = FACES[dialect].methods
    return sorted(name for name, method in methods.items() if method.role == QUERY)


def live_method(name: str, dialect: str = "main") -> Method:
    """Raises RpcError. Ask before a long replay, so that a wrong name is told at once."""
    method = FACES[dialect].find({"method": name})
    if method.role != QUERY:
        known = ", ".join(live_method_names(dialect))
        raise invalid(f"{name} does not read the live state; these do: {known}")
    return method


def answer(method: Method, params: object, state: State, moment: Moment = END) -> object:
    """The result that a call would have had. Raises RpcError."""
    now = max(state.time, moment.time) if moment.is_time else state.time
    return method.handler(Source(state, now), *method.parse(params, state))
