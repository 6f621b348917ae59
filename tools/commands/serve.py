"""`tapebook serve`."""

from pathlib import Path

import click

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.cluster import parse_servers
from tapebook.gateway.node.startup import Options
from tapebook.gateway.processes.leader import serve
from tapebook.replay.folder import DataFolder
from tapebook.tools.options import address_options, config_option, data_option


async def announce(addresses: dict[str, Address]) -> None:
    click.echo(" ".join(["ready", *(f"{name}={each}" for name, each in addresses.items())]))


def _servers(context: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...]:
    try:
        return () if text is None else parse_servers(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command("serve")
@data_option()
@config_option
@address_options
@click.option(
    "--cluster",
    callback=_servers,
    metavar="URL,URL,URL",
    help="Run as a node of a cluster, on these NATS servers.  [default: the config's, or alone]",
)
def command(
    folder: DataFolder,
    config: Path | None,
    rpc: Address | None,
    ws: Address | None,
    web: Address | None,
    cluster: tuple[str, ...],
) -> None:
    """Run the exchange.

    Prints a line that starts with "ready" once every port answers. On SIGTERM or Ctrl-C it answers
    the calls that it has, and exits.
    """
    serve(Options(folder, config, rpc, ws, web, cluster), announce)
