"""The dead man's switch: a user's orders end when they have not been heard from in time."""

from typing import Final

from tapebook.engine.commands import CancelAfter, FireSwitch
from tapebook.engine.queries import open_entries_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ANY_ACCOUNT, ID_MAX, MICROSECONDS
from tapebook.engine.trading.cancelling import cancel_each

SECONDS_MAX: Final = 3_600


def cancel_after(state: State, command: CancelAfter) -> Refusal | None:
    if not (0 <= command.user <= ID_MAX and 0 <= command.seconds <= SECONDS_MAX):
        return Refusal.INVALID_VALUE
    if command.user in state.cancel_at:
        state.switches.remove((state.cancel_at.pop(command.user), command.user))
    if command.seconds:
        arm_switch(state, command.user, state.time + command.seconds * MICROSECONDS)
    state.note(command.seconds)
    return None


def arm_switch(state: State, user: int, time: int) -> None:
    state.cancel_at[user] = time
    state.switches.add((time, user))


def fire_switch(state: State, command: FireSwitch) -> None:
    if state.cancel_at.get(command.user) == command.due:
        _fire(state, command.user)


def next_switch(state: State) -> int:
    return state.switches[0][0] if state.cancel_at else ID_MAX


def fire_switches(state: State) -> None:
    while next_switch(state) <= state.time:
        _fire(state, state.switches[0][1])


def _fire(state: State, user: int) -> None:
    state.switches.remove((state.cancel_at.pop(user), user))
    cancel_each(state, open_entries_of(state, user, ANY_ACCOUNT, None))
