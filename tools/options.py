"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from tapebook.gateway.config.address import Address
from tapebook.replay.folder import DataFolder

Function = TypeVar("Function", bound=Callable[..., Any])


def data_option(default: str = "data") -> Callable[[Function], Function]:
    return click.option(
        "--data",
        "folder",
        type=click.Path(file_okay=False, path_type=Path),
        callback=lambda context, option, path: DataFolder(path),
        default=default,
        show_default=True,
        metavar="DIR",
        help="The data folder.",
    )


def address_options(function: Function) -> Function:
    for name, what, port in (
        ("--web", "the signed API and the console", 8000),
        ("--ws", "the WebSocket API", 8090),
        ("--rpc", "the backend API", 8080),
    ):
        text = f"Where to serve {what}.  [default: the config's, or 127.0.0.1:{port}]"
        function = click.option(name, type=Address.parse, metavar="HOST:PORT", help=text)(function)
    return function


def backend_options(function: Function) -> Function:
    # Imported late, since most commands have no use for an HTTP client.
    from tapebook.tools.client.backend import DEFAULT_URL

    url = click.option(
        "--url",
        default=DEFAULT_URL,
        envvar="TAPEBOOK_URL",
        show_default=True,
        help="The backend API.",
    )
    token = click.option(
        "--token", default="", envvar="TAPEBOOK_TOKEN", help="The operator's token."
    )
    return url(token(function))


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A TOML config, or the original server's config.json.  [default: DIR/tapebook.toml]",
)
