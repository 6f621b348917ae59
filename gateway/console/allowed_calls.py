"""Which of the backend's methods the operator's page may call."""

from tapebook.gateway.api.errors import invalid, quoted
from tapebook.gateway.api.wire import decode

READS = {
    *("asset.list", "asset.fees", "asset.query_all", "asset.history", "user.query", "apikey.list"),
    *("order.pending", "order.pending_stop", "order.finished", "market.summary", "proof.report"),
}
ROUTINE_CHANGES = {"market.halt", "market.resume", "call.start", "call.execute", "asset.backup"}
# Whoever closes /rpc wants a token that leaks to move no money, so that closes these too.
GRAVE_CHANGES = {
    *("asset.update", "asset.house_transfer", "user.suspend", "user.resume", "user.set_fees"),
    *("apikey.create", "apikey.revoke", "market.retire", "proof.publish"),
}


def check_call(body: bytes, idempotency_key: bytes | None, has_rpc: bool) -> None:
    """Raises error 1."""
    call = decode(body)
    if not isinstance(call, dict) or not isinstance(method := call.get("method"), str):
        raise invalid("send one call, as an object with a method")
    if method in READS:
        return
    if method not in ROUTINE_CHANGES | GRAVE_CHANGES:
        raise invalid(f"the console does not call {quoted(method)}")
    if method in GRAVE_CHANGES and not has_rpc:
        raise invalid(f"the config has web.rpc = false, so call {method} on the backend port")
    if idempotency_key is None:
        raise invalid("a change needs an Idempotency-Key")
