"""The whole life of one order or stop."""

from bisect import bisect_left
from collections.abc import Iterator

from tapebook.engine import events as e
from tapebook.engine.commands import Command
from tapebook.engine.importing.records import CarryDeals
from tapebook.engine.outcomes import Outcome
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.inspection.commands import unwrapped
from tapebook.gateway.api.inspection.log import entry_json
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment, Span
from tapebook.replay.past import Progress, observe, unwatched
from tapebook.replay.recovery import nearest_replica
from tapebook.snapshots.shelf import list_snapshots


def order_life(
    folder: DataFolder, journal: Journal, order_id: int, progress: Progress = unwatched
) -> Iterator[Json]:
    """The log's entry for each command that touched the order, with only the order's events.

    A stop's life goes on in the order that it became. Refused amends and cancels are listed too.
    """
    ids = {order_id}

    def describe(
        state: State, command: Command, outcome: Outcome, events: list[e.Event]
    ) -> Iterator[tuple[Json, bool]]:
        own = []
        for event in events:
            if not ids.isdisjoint(_orders_in(event)):
                own.append(event)
                if isinstance(event, e.StopChanged) and event.order_id:
                    ids.add(event.order_id)
        if own or (state.last_order_id >= order_id and not ids.isdisjoint(_named_by(command))):
            is_open = any(each in state.orders or each in state.stops for each in ids)
            # An import carries all the deals before any order's end.
            yield entry_json(state, command, outcome, own), is_open or type(command) is CarryDeals

    span = Span(Moment(_sequence_before(folder, journal, order_id)))
    for entry, is_open in observe(folder, journal, span, describe, progress):
        yield entry
        if not is_open:
            return


def _sequence_before(folder: DataFolder, journal: Journal, order_id: int) -> int:
    """The sequence of the newest snapshot that the order is younger than, or 0."""

    def last_id(sequence: int) -> int:
        return nearest_replica(folder, journal, sequence, warn=False).engine.last_order_id

    sequences = sorted({snapshot.sequence for snapshot in list_snapshots(folder.snapshots)})
    place = bisect_left(sequences, order_id, key=last_id)
    # A damaged snapshot stands for the good one before it.
    at_most = sequences[place - 1] if place else 0
    return nearest_replica(folder, journal, at_most, warn=False).start


def _named_by(command: Command) -> tuple[int, ...]:
    command = unwrapped(command)
    return getattr(command, "order_ids", (getattr(command, "order_id", 0),))


def _orders_in(event: e.Event) -> list[int]:
    match event:
        case e.Carried():
            return _orders_in(event.event)
        case e.OrderChanged() | e.OrderAmended():
            return [event.order.id]
        case e.StopChanged():
            return [event.stop.id, event.order_id]
        case e.Deal():
            return [fill.order_id for fill in (event.taker, event.maker) if fill]
        case e.BalanceTraded():
            return [event.fill.order_id]
    return []
