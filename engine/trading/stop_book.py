"""Where stops wait, and which of them the last price has reached."""

from tapebook.engine.market import Market, Stop
from tapebook.engine.state import State


def add_stop(state: State, stop: Stop) -> None:
    stop.market.stops(stop.state)[stop.priority()] = stop
    stop.market.stop_count += 1
    state.stops[stop.id] = stop
    state.stops_by_user.setdefault(stop.request.user, {})[stop.id] = stop
    user, counts = stop.request.user, stop.market.stop_counts
    counts[user] = counts.get(user, 0) + 1
    if stop.request.client_id and stop.request.account == 0:
        state.client_ids.add((user, stop.request.client_id), stop)


def remove_stop(state: State, stop: Stop) -> None:
    del stop.market.stops(stop.state)[stop.priority()]
    stop.market.stop_count -= 1
    del state.stops[stop.id]
    own = state.stops_by_user[stop.request.user]
    del own[stop.id]
    if not own:
        del state.stops_by_user[stop.request.user]
    user, counts = stop.request.user, stop.market.stop_counts
    counts[user] -= 1
    if not counts[user]:
        del counts[user]
    if stop.request.client_id and stop.request.account == 0:
        state.client_ids.remove((user, stop.request.client_id), stop)


def queue_reached_stops(state: State, market: Market) -> None:
    for waiting, reach in ((market.stops_above, market.last), (market.stops_below, -market.last)):
        while waiting and waiting.peekitem(0)[0][0] <= reach:
            stop = waiting.peekitem(0)[1]
            remove_stop(state, stop)
            state.reached_stops.append(stop)
            state.has_reached_stops = True
