"""Optional drivers, each installed with an extra of the package."""

import importlib.util

from tapebook.gateway.config.errors import ConfigError


def install_command(extra: str) -> str:
    return f'pip install ".[{extra}]", in a clone of tapebook'


def require(module: str, extra: str, user: str, package: str = "") -> None:
    """Say how to get `module`, which `user` needs, if it is missing. Import it only after this."""
    if not importlib.util.find_spec(module):
        raise ConfigError(f"{user} needs {package or module}: {install_command(extra)}")
