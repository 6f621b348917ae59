"""From the settings to a connection: credentials, TLS, and whether the servers sync."""

import importlib.metadata
import logging
import re
import ssl
from pathlib import Path
from typing import Any

import httpx
import trio

from tapebook.gateway.config.cluster import ClusterSettings
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.extras import install_command, require

MONITOR_SECONDS = 3
# An older one can send the password in the clear to a server that offers no TLS.
NATS_PY_MIN = (2, 17)

logger = logging.getLogger(__name__)


def connect_options(settings: ClusterSettings) -> dict[str, Any]:
    _check_nats_py()
    options: dict[str, Any] = {
        "servers": list(settings.servers),
        "name": f"tapebook {settings.name}",
        "user": settings.user or None,
        "password": settings.password or None,
        "token": settings.token or None,
        "user_credentials": settings.credentials or None,
    }
    for name in ("credentials", "tls_ca", "tls_certificate", "tls_key"):
        if path := getattr(settings, name):
            try:
                Path(path).read_bytes()
            except OSError as error:
                raise ConfigError(f"cluster.{name}: cannot read {path}: {error.strerror}") from None
    if settings.credentials:
        _check_credentials(Path(settings.credentials))
    if settings.tls_ca or settings.tls_certificate:
        options["tls"] = _tls_context(settings)
    return options


async def warn_unless_synced(settings: ClusterSettings) -> None:
    """Only a server's monitoring port tells, so that is as far as a node can check."""
    if not settings.monitors:
        logger.info("with no cluster.monitors, it is unchecked that NATS syncs every write")
        return
    async with (
        httpx.AsyncClient(verify=_tls_context(settings), trust_env=False) as client,
        trio.open_nursery() as nursery,
    ):
        for monitor in settings.monitors:
            nursery.start_soon(_ask_monitor, client, monitor)


async def _ask_monitor(client: httpx.AsyncClient, monitor: str) -> None:
    server = monitor.rpartition("@")[2]
    try:
        with trio.fail_after(MONITOR_SECONDS):
            reply = await client.get(f"{monitor.rstrip('/')}/varz")
        is_synced = reply.json()["jetstream"]["config"].get("sync_always")
    except (httpx.HTTPError, trio.TooSlowError, ValueError, LookupError, TypeError) as error:
        logger.warning("cannot tell whether NATS at %s syncs every write: %r", server, error)
        return
    if not is_synced:
        logger.warning(
            "NATS at %s does not sync every write, so a power cut can lose acknowledged commands: "
            "set `sync_interval: always` in its jetstream block",
            server,
        )


def _check_nats_py() -> None:
    """pip holds an extra's bound only if the extra is named, which an upgrade seldom does."""
    version = importlib.metadata.version("nats-py")
    if tuple(map(int, re.findall(r"\d+", version))) < NATS_PY_MIN:
        raise ConfigError(
            f"nats-py {version} can send a password without TLS: {install_command('cluster')}"
        )


def _check_credentials(path: Path) -> None:
    text = path.read_bytes()
    if b"BEGIN NATS USER JWT" not in text or b"BEGIN USER NKEY SEED" not in text:
        raise ConfigError(f"cluster.credentials: {path} is not a NATS .creds file")
    require("nkeys", "cluster", "cluster.credentials")


def _tls_context(settings: ClusterSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca or None)
        if settings.tls_certificate:
            context.load_cert_chain(settings.tls_certificate, settings.tls_key or None, password="")
    except ssl.SSLError as error:
        raise ConfigError(
            "cluster.tls_ca, tls_certificate and tls_key must be PEM files with no passphrase, and "
            f"the key must be the certificate's: {error.reason or error}"
        ) from None
    return context
