"""Makes the table of calls on the Binance-compatible API's page from the declarations."""

import inspect

from tapebook.gateway.api.binance import BINANCE
from tapebook.gateway.api.faces import GROUPS
from tests.docs.references import table


def row(method):
    names = [name for name, each in BINANCE.methods.items() if each is method]
    params = ", ".join(f"`{each.name}`" + "?" * (not each.is_required) for each in method.params)
    text = " ".join(inspect.getdoc(method.handler).split())
    needs = f" It needs `{method.permission}`." if method.permission else ""
    return "<br>".join(f"`{each}`" for each in (*names, *method.routes)), params, text + needs


def binance_reference():
    lines = []
    for group in GROUPS[BINANCE]:
        methods = dict.fromkeys(BINANCE.methods.values())
        rows = [row(each) for each in methods if each.handler.__module__ == group.__name__]
        lines += [f"### {group.__doc__}", "", *table(("call", "parameters", "what it does"), rows)]
    return lines
