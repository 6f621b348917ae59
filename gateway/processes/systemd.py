"""Tells systemd how far `serve` is, if it runs under a unit with `Type=notify`."""

import logging
import os
import socket

logger = logging.getLogger(__name__)


def tell_systemd(state: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        address = "\0" + path[1:] if path.startswith("@") else path
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
                notices.sendto(state.encode(), socket.MSG_DONTWAIT, address)
        except OSError as error:
            logger.warning("cannot tell systemd %s: %s", state, error)
