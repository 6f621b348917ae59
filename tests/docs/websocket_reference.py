"""The method tables of the WebSocket API's page, from the declarations."""

import inspect

from tapebook.gateway.api.websocket.methods import WEBSOCKET


def _parameter(param):
    return param.name + ("..." if param.rest else "" if param.is_required else "?")


def _methods(title, last_column, methods):
    lines = [f"## {title}", "", f"| method | params | {last_column} |", "|---|---|---|"]
    for method in methods:
        name = f"`{method.name}`" + (" (private)" if method.permission else "")
        params = ", ".join(map(_parameter, method.params))
        lines.append(f"| {name} | `[{params}]` | {inspect.getdoc(method.handler)} |")
    return [*lines, ""]


def websocket_reference():
    methods = [each for each in WEBSOCKET.methods.values() if ".unsubscribe" not in each.name]
    subscriptions = [each for each in methods if each.name.endswith(".subscribe")]
    users = {}
    for method in methods:
        for param in method.params:
            meaning = "; ".join(filter(None, (param.kind.description, param.note)))
            users.setdefault((param.name, meaning), []).append(f"`{method.name}`")
    return [
        *_methods("Queries", "gives", [each for each in methods if each not in subscriptions]),
        *_methods("Subscription methods", "pushes", subscriptions),
        *("## Parameters", "", "| parameter | is | in |", "|---|---|---|"),
        *(f"| `{name}` | {text} | {', '.join(of)} |" for (name, text), of in sorted(users.items())),
        "",
    ]
