"""`tapebook call`."""

import click
import httpx
import msgspec

from tapebook.gateway.rpc.errors import RpcError
from tapebook.gateway.rpc.wire import decode, encode, result_of


def _param(text: str) -> object:
    try:
        return decode(text.encode(errors="replace"))
    except RpcError:
        return text


@click.command("call", context_settings={"ignore_unknown_options": True})
@click.argument("method")
@click.argument("params", nargs=-1, metavar="[PARAM]...")
@click.option("--url", default="http://127.0.0.1:8080/", envvar="TAPEBOOK_URL", show_default=True)
@click.option("--token", default="", envvar="TAPEBOOK_TOKEN", help="The operator's token.")
def command(method: str, params: tuple[str, ...], url: str, token: str) -> None:
    """Make one backend call, and print its result.

    Each PARAM is read as JSON if it is that, and else as a string.
    """
    body = encode({"method": method, "params": [_param(each) for each in params], "id": 1})
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        result = result_of(httpx.post(url, content=body, headers=headers, trust_env=False).content)
    except httpx.HTTPError as error:
        raise click.ClickException(f"cannot reach {url}: {error}") from None
    except RpcError as error:
        raise click.ClickException(f"{error.code}, {error}") from None
    click.echo(msgspec.json.format(encode(result)))
