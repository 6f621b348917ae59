"""A command as the call that it came from."""

from typing import Any

from tapebook.engine import commands as c
from tapebook.engine.commands import Command
from tapebook.engine.importing import records as carried
from tapebook.engine.money import PREC_MAX, format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import DISCOUNT_PREC, INDEX_PREC, MARKET
from tapebook.gateway.api.backend.shapes import Json, amount_prec_of
from tapebook.gateway.api.wire import decode
from tapebook.replay.proofs.scheme import report_json

# The names from `config.update_options` on are the journal's own: the API has no such calls.
METHODS: dict[type, str] = {
    c.UpdateBalance: "asset.update",
    c.LockBalance: "asset.lock",
    c.UnlockBalance: "asset.unlock",
    c.DebitLocked: "asset.debit_locked",
    c.HouseTransfer: "asset.house_transfer",
    c.SetUserFees: "user.set_fees",
    c.SuspendUser: "user.suspend",
    c.ResumeUser: "user.resume",
    c.HaltContract: "contract.halt",
    c.ResumeContract: "contract.resume",
    c.CloseContract: "contract.close_all",
    c.Transfer: "asset.transfer",
    c.RequestSnapshot: "asset.backup",
    c.RequestProof: "proof.publish",
    c.PutOrder: "order.put_limit",
    c.PutStop: "order.put_stop_limit",
    c.AmendOrder: "order.amend",
    c.CancelOrder: "order.cancel",
    c.CancelOrders: "order.cancel_batch",
    c.CancelAllOrders: "order.cancel_all",
    c.CancelStop: "order.cancel_stop",
    c.CancelAllStops: "order.cancel_stop_all",
    c.CancelAfter: "order.cancel_after",
    c.StartCall: "call.start",
    c.ExecuteCall: "call.execute",
    c.Halt: "market.halt",
    c.Resume: "market.resume",
    c.ClearMarket: "market.cancel_all",
    c.Retire: "market.retire",
    c.SelfDeal: "market.self_deal",
    c.SetIndexPrice: "index.set",
    c.CreateKey: "apikey.create",
    c.RevokeKey: "apikey.revoke",
    c.RecordMetric: "monitor.inc",
    c.SendMessage: "push.user_message",
    c.PutSignedOrder: "spots:createOrder",
    c.PutPublicOrder: "spots:createOrder",
    c.CancelPublicOrders: "spots:batchCancel",
    c.AmendPublicOrder: "spots:amend",
    c.CancelAllPublicOrders: "spots:cancelAll",
    c.CancelNamedOrder: "binance:order.cancel",
    c.ReplacePublicOrder: "binance:order.cancelReplace",
    c.OpenPosition: "cfd:place",
    c.SettlePosition: "cfd:settle",
    c.CancelPosition: "cfd:cancel",
    c.AppendMargin: "cfd:append",
    c.SetPositionLimits: "cfd:changeTargetProfitAndStopLoss",
    c.SetAsset: "config.update_asset",
    c.SetMarket: "config.update_market",
    c.SetIndex: "config.update_index",
    c.SetContract: "config.update_contract",
    c.SetOptions: "config.update_options",
    c.SetRules: "rules.set",
    c.PublishProof: "proof.sign",
    c.PassTime: "time.pass",
    c.ExpireIndex: "time.expire_index",
    c.FireSwitch: "time.fire_switch",
    carried.BeginImport: "import.begin",
    carried.CarryBalances: "import.balances",
    carried.CarryMarks: "import.once_ids",
    carried.CarryOpenOrders: "import.open_orders",
    carried.CarryDeals: "import.deals",
    carried.CarryEndedOrders: "import.ended_orders",
    carried.CarryChanges: "import.balance_changes",
    carried.EndImport: "import.end",
}
# The commands that stand for either of two calls.
_OTHER_METHODS: dict[type, str] = {
    c.PutOrder: "order.put_market",
    c.PutStop: "order.put_stop_market",
    c.RecordMetric: "monitor.set",
    c.OpenPosition: "cfd:pend",
}
METHOD_NAMES = frozenset([*METHODS.values(), *_OTHER_METHODS.values()])

_RENAMED = {"user": "user_id", "index_name": "index"}
_UNSHOWN = {"command", "nonce", "fingerprint", "call", "replaces"}
_JSON_FIELDS = {"detail", "message"}
_INDEX_PRICES = ("price", "pending_price", "target_profit", "stop_loss")


def unwrapped(command: Command) -> Command:
    """The command itself, without the keys that it came under."""
    while isinstance(command, c.Idempotent | c.Signed):
        command = command.command
    return command


def method_of(command: Command) -> str:
    command = unwrapped(command)
    match command:
        case c.PutOrder(type=kind) | c.PutStop(command=c.PutOrder(type=kind)) if kind == MARKET:
            return _OTHER_METHODS[type(command)]
        case c.RecordMetric(replaces=flag) | c.OpenPosition(pending_price=flag) if flag:
            return _OTHER_METHODS[type(command)]
    return METHODS[type(command)]


def fields_of(command: Command) -> dict[str, Any]:
    """The stored fields of a command and of those inside it, under the API's names."""
    fields = {_RENAMED.get(name, name): value for name, value in command._asdict().items()}
    if isinstance(command, c.Idempotent):
        fields["idempotency_key"] = fields.pop("key")
    if "command" in fields:
        fields = fields_of(fields["command"]) | fields
    return {name: value for name, value in fields.items() if name not in _UNSHOWN}


def params_json(state: State, command: Command) -> Json:
    """A number whose scale nothing gives, as in a refused command, is shown as `"5 units"`."""
    if isinstance(command, c.PublishProof):
        return report_json(command)
    fields = fields_of(command)
    precs = _precisions(state, fields)
    for name, value in fields.items():
        if name in _JSON_FIELDS:
            fields[name] = decode(value)
        elif name == "rows":  # an import's, which its events show
            fields[name] = len(value)
        elif name == "last_prices":
            fields[name] = {market: _price_text(state, market, price) for market, price in value}
        elif name in precs and isinstance(value, int):
            prec = precs[name]
            fields[name] = f"{value} units" if prec is None else format_decimal(value, prec)
    return fields


def _price_text(state: State, name: str, price: int) -> str:
    market = state.markets.get(name)
    return f"{price} units" if market is None else format_decimal(price, market.money_prec)


def _precisions(state: State, fields: dict[str, Any]) -> dict[str, int | None]:
    if "market" in fields:
        market = state.markets.get(fields["market"])
        stock, money, fee = (
            (market.stock_prec, market.money_prec, market.fee_prec) if market else (None,) * 3
        )
        if market:
            stock = amount_prec_of(market, fields.get("option", 0))
        rates = {"taker_fee": fee, "maker_fee": fee, "fee_discount": DISCOUNT_PREC}
        rates |= {"taker": PREC_MAX, "maker": PREC_MAX}
        return {"amount": stock, "price": money, "stop_price": money, **rates}
    asset = state.ledger.assets.get(fields.get("asset", ""))
    if contract := state.contracts.get(fields.get("contract", "")):
        asset = contract.asset
    elif position := state.positions.get(fields.get("code", 0)):
        asset = position.contract.asset
    prec = asset.prec if asset else None
    return {
        "amount": prec,
        "change": prec,
        **dict.fromkeys(("read_at", "time", "due"), 6),
        **dict.fromkeys(_INDEX_PRICES, INDEX_PREC),
    }
