"""`tapebook call`."""

import json

import click
import msgspec

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.wire import decode
from tapebook.tools.client.backend import Client
from tapebook.tools.client.errors import CallError, ClientError, NotAuthorized
from tapebook.tools.client.wire import Call
from tapebook.tools.options import backend_options, json_option
from tapebook.tools.output import printable


def _param(text: str) -> object:
    given = text.encode(errors="replace")
    try:
        decode(given)
    except RpcError:
        return given.decode()
    return msgspec.Raw(given.removeprefix(b"\xef\xbb\xbf"))


@click.command("call", context_settings={"ignore_unknown_options": True})
@click.argument("method")
@click.argument("params", nargs=-1, metavar="[PARAM]...")
@backend_options
@json_option
def command(method: str, params: tuple[str, ...], url: str, token: str, as_json: bool) -> None:
    """Make one backend call, and print its result.

    Each PARAM is read as JSON if it is that, and else as a string. With --json the result is on
    one line, and the server's error is printed too, as {"error": ...}.
    """
    try:
        client = Client(url, token=token, retries=0)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    call = Call(method.encode(errors="replace").decode(), tuple(map(_param, params)), bytes.decode)
    try:
        with client:
            result = client.send(call)
    except CallError as error:
        if as_json:
            parts = {"code": error.code, "message": error.message, "data": error.data}
            click.echo(json.dumps({"error": parts}))
        hint = "; give it with --token" if isinstance(error, NotAuthorized) and not token else ""
        raise click.ClickException(printable(f"{error.code}, {error}{hint}")) from None
    except ClientError as error:
        raise click.ClickException(printable(str(error))) from None
    lines = msgspec.json.format(result, indent=0 if as_json else 2).split("\n")
    click.echo("\n".join(map(printable, lines)))
