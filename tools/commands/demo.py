"""`tapebook demo`."""

from functools import partial

import click

from tapebook.gateway.config.address import Address
from tapebook.gateway.node.startup import Options
from tapebook.gateway.processes.leader import serve
from tapebook.replay.folder import DataFolder
from tapebook.tools.demo.folder import prepare
from tapebook.tools.demo.hosting import host
from tapebook.tools.options import address_options, data_option


@click.command("demo")
@data_option("demo-data")
@address_options
@click.option("--seed", default=1, show_default=True, help="Seeds the bots' decisions.")
def command(
    folder: DataFolder, rpc: Address | None, ws: Address | None, web: Address | None, seed: int
) -> None:
    """Run an exchange with play money and trading bots.

    Prints a line that starts with "ready", then the console's address, a call and a bot to try.
    The data folder must be new, empty or an earlier demo's.
    """
    prepare(folder)
    serve(Options(folder, None, rpc, ws, web), partial(host, folder, seed))
