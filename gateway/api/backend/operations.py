"""Running the exchange"""

from tapebook.engine.commands import RequestSnapshot
from tapebook.engine.engine import COMPILED
from tapebook.engine.outcomes import Stamp
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.calls import Caller
from tapebook.gateway.api.backend.shapes import ACKNOWLEDGED, Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.config.errors import ConfigError
from tapebook.snapshots.shelf import snapshot_name


@MAIN.task("server.status")
async def status(caller: Caller) -> Json:
    """`sequence`, `head` (the journal's hash), `role`, `cut_off`, `compiled`, `followers`, and the
    health `conditions`.

    `role` is `leader` or `standby`, and `cut_off` is true while a node cannot reach its cluster.
    Each follower has a `name`, a `pid` (null while it is down) and a `lag` in commands.
    """
    return {**caller.node.status(), "compiled": COMPILED}


def _backup_json(stamp: Stamp) -> Json:
    return {"table": snapshot_name(stamp.sequence, True), "time": stamp.time // MICROSECONDS}


@MAIN.write("asset.backup", show=_backup_json)
def backup() -> RequestSnapshot:
    """Asks for a snapshot of this very moment. Gives its name as `table`, and `time`.

    The file `snapshots/TABLE.snapshot` appears shortly after, and is never thinned out.
    """
    return RequestSnapshot()


@MAIN.task("config.update_asset")
async def update_config(caller: Caller) -> object:
    """Reads the config file again and journals all that changed. Gives `{"status": "success"}`.

    A change that is not allowed is error 1, which names it, and then nothing changes.
    """
    try:
        await caller.node.reload_config(caller.receipt())
    except ConfigError as error:
        raise invalid(str(error)) from None
    return ACKNOWLEDGED


for _name in ("config.update_market", "config.update_index"):
    MAIN.alias(_name, MAIN.methods["config.update_asset"])
