"""Makes the reference part of the signed API's page from the declarations in the code."""

import inspect
import json

from tapebook.gateway.api.faces import GROUPS
from tapebook.gateway.api.signed import SIGNED, errors
from tapebook.gateway.api.signed.market_data import NEUTRAL_CURRENCY, NEUTRAL_SYMBOL
from tapebook.gateway.api.signed.orders import NEUTRAL_ORDER
from tapebook.gateway.api.signed.positions import NEUTRAL_POSITION
from tapebook.gateway.api.signed.spot_account import NEUTRAL_BALANCE
from tests.docs.references import DOCS, MESSAGES, table

PAGE = DOCS / "signed-api.md"
NEUTRAL = {
    "symbol": NEUTRAL_SYMBOL,
    "currency": NEUTRAL_CURRENCY,
    "balance": NEUTRAL_BALANCE,
    "order": NEUTRAL_ORDER,
    "position": NEUTRAL_POSITION,
}


def method_entry(method):
    facts = [f"Permission: {method.permission or 'none'}."]
    facts += [f"Parameters go inside `{method.inside}`."] if method.inside else []
    facts += [f"Up to {method.rate} calls a second from one address."] if method.rate else []
    rows = [
        (
            f"`{param.name}`" + ("" if param.is_required else "?"),
            "; ".join(filter(None, (param.kind.description, param.note, default(param)))),
        )
        for param in method.params
    ]
    text = [inspect.getdoc(method.handler), "", " ".join(facts), ""]
    return [f"### `{method.name}`", "", *text, *table(("parameter", "is"), rows)]


def default(param):
    return f"default {param.default}" if type(param.default) is int and param.default else ""


def signed_reference():
    failures = [(str(code), str(status), text) for code, (status, text) in errors.FAILURES.items()]
    refusals = [(str(code), "200", MESSAGES[each]) for each, (code, _) in errors.REFUSALS.items()]
    neutral = [
        (record, ", ".join(f"`{name}`: `{json.dumps(value)}`" for name, value in fields.items()))
        for record, fields in NEUTRAL.items()
    ]
    lines = ["## Error codes", "", *table(("code", "HTTP status", "message"), failures + refusals)]
    lines += ["## Neutral fields", "", *table(("in each", "these never change"), neutral)]
    for group in GROUPS[SIGNED]:
        lines += [f"## {group.__doc__}", ""]
        for method in SIGNED.methods.values():
            if method.handler.__module__ == group.__name__:
                lines += method_entry(method)
    return lines
