"""A user's stream"""

from typing import Any

from msgspec import Raw

from tapebook.engine import events as e
from tapebook.engine.accounts.keys import READ
from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE, errors
from tapebook.gateway.api.binance.account import amounts_of
from tapebook.gateway.api.binance.shapes import decimal
from tapebook.gateway.api.binance.streams.reports import Reports
from tapebook.gateway.api.binance.streams.subscriptions import Subscription, Subscriptions
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.parameters import ID
from tapebook.gateway.api.websocket.feeds.private import PrivateFeed, touched_balances
from tapebook.gateway.api.wire import encode
from tapebook.gateway.net.frames import frame

KIND = "binance user"


def _push(subscription_id: object, event: object) -> bytes:
    return frame(encode({"subscriptionId": subscription_id, "event": event}))


class UserFeed(PrivateFeed):
    """It pushes after each command, and merges nothing. A member's one name is its id."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state

    def hear(self, events: list[e.Event]) -> None:
        if not self.by_user:
            return
        state, now = self._state, milliseconds(self._state.time)
        for user, report in Reports(state, self.by_user).of(events):
            self._tell(user, report)
        for event in events:
            if isinstance(event, e.BalanceUpdated) and event.account == 0:
                change = {"a": event.asset.name, "d": decimal(event.change, event.asset.prec)}
                self._tell(event.user, {"e": "balanceUpdate", "E": now, **change, "T": now})
        for user, assets in touched_balances(events, self.by_user).items():
            balances = [self._balance_json(user, each) for each in assets.values()]
            self._tell(user, {"e": "outboundAccountPosition", "E": now, "u": now, "B": balances})

    def _balance_json(self, user: int, asset: Asset) -> Json:
        free, locked = amounts_of(self._state.ledger.peek(user, 0, asset))
        return {"a": asset.name, "f": free, "l": locked}

    def _tell(self, user: int, event: Json) -> None:
        text = Raw(encode(event))
        for member, (subscription_id,) in self.by_user.get(user, {}).items():
            member.send(_push(subscription_id, text), is_urgent=True)


@BINANCE.task("userDataStream.subscribe.signature", permission=READ)
async def subscribe(message: Any, user: int) -> Json:
    """Starts `executionReport`, `outboundAccountPosition` and `balanceUpdate`."""
    subscriptions: Subscriptions = message.subscriptions
    if any(each.user == user for each in subscriptions.by_name.values()):
        raise errors.failure(errors.SUBSCRIBED, "this connection has this user's stream")
    number, host = subscriptions.count, subscriptions.hub.follower

    def last_words() -> bytes:
        return _push(number, {"e": "eventStreamTerminated", "E": milliseconds(host.source().now)})

    new = Subscription(
        subscriptions.socket, KIND, number, user, message.claim.access_key, last_words
    )
    subscriptions.add({number: new})
    return {"subscriptionId": number}


@BINANCE.task("userDataStream.unsubscribe", Param("subscriptionId", ID, None))
async def unsubscribe(message: Any, number: int | None) -> Json:
    """Ends one subscription, or all of the connection's."""
    subscriptions: Subscriptions = message.subscriptions
    if number is not None and number not in subscriptions.by_name:
        raise errors.failure(errors.NOT_SUBSCRIBED, "subscriptionId: this connection has no such")
    for each in list(subscriptions.by_name) if number is None else [number]:
        subscriptions.remove(each)
    return {}
