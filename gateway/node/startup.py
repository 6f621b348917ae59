"""What `serve` does before it takes a call: recover the state, and settle the config."""

import logging
import resource
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tapebook.engine.commands import Command, SetRules
from tapebook.engine.settings import current_settings
from tapebook.engine.state import State
from tapebook.engine.terms import RULES_VERSION
from tapebook.gateway.config.address import Address, is_loopback
from tapebook.gateway.config.errors import ConfigError, ForbiddenChangeError
from tapebook.gateway.config.exposure import gaps, is_public, short_tokens
from tapebook.gateway.config.journaled import changes, fine_rates
from tapebook.gateway.config.schema import Config
from tapebook.gateway.config.template import FIRST_SETTINGS, config_text
from tapebook.journal.files import atomic_file
from tapebook.journal.reader import Journal
from tapebook.replay.collector import loading
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, nearest_replica
from tapebook.replay.replica import Replica

OPEN_FILES_WANTED = 65_536

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """What the command line gives. Each address, and the NATS servers, replace the config's."""

    folder: DataFolder
    config_path: Path | None = None
    rpc: Address | None = None
    ws: Address | None = None
    web: Address | None = None
    cluster: tuple[str, ...] = ()

    def override(self, config: Config) -> Config:
        config = replace(
            config,
            rpc=replace(config.rpc, address=self.rpc or config.rpc.address),
            websocket=replace(config.websocket, address=self.ws or config.websocket.address),
            web=replace(config.web, address=self.web or config.web.address),
            cluster=replace(config.cluster, servers=self.cluster or config.cluster.servers),
        )
        if not config.rpc.token and not is_loopback(config.rpc.address.host):
            raise ConfigError(
                f"the backend API can create money, so on {config.rpc.address} it needs a token: "
                "set token in the config's [rpc] table"
            )
        return config


def recover(folder: DataFolder, journal: Journal) -> Replica:
    with loading():
        replica = nearest_replica(folder, journal)
        catch_up(replica, journal)
    return replica


def first_config_text(state: State) -> str:
    return config_text(current_settings(state) if state.ledger.assets else FIRST_SETTINGS)


def write_first_config(path: Path, state: State) -> None:
    with atomic_file(path) as file:
        file.write(first_config_text(state).encode())
    logger.info("wrote %s", path)


def rules_commands(state: State) -> list[Command]:
    is_behind = state.sequence == 0 or state.rules < RULES_VERSION
    return [SetRules(RULES_VERSION)] if is_behind else []


def opening_commands(state: State, config: Config) -> list[Command]:
    """What a start must journal: this release's rules, and what changed in the config."""
    commands = rules_commands(state)
    try:
        commands += changes(state, config)
    except ForbiddenChangeError as error:
        logger.warning("%s; the journal's config stands", error)
    return commands


def warn_of_fine_rates(config: Config) -> None:
    for fault in fine_rates(config):
        logger.warning("%s, so it is cut", fault)


def warn_of_gaps(state: State, config: Config) -> None:
    warn_of_fine_rates(config)
    for gap in short_tokens(config):
        logger.warning("%s: %s: %s", *gap)
    if is_public(config) and (found := gaps(state, config)):
        logger.warning(
            "a public port is off loopback, and %d things are unguarded: run `tapebook check`",
            len(found),
        )


def allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES_WANTED if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES_WANTED)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
