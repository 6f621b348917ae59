"""The demo's data folder. The demo creates money, so it must never open a real exchange's."""

import secrets
from importlib.resources import files

from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.files import atomic_file, make_folder
from tapebook.replay.folder import DataFolder

MARK = "this-is-a-demo"


def prepare(folder: DataFolder) -> None:
    """Make a missing or empty folder a demo's. Raises ConfigError for any other that is not."""
    mark = folder.path / MARK
    if not mark.is_file():
        if folder.path.exists() and any(folder.path.iterdir()):
            raise ConfigError(
                f"{folder.path} is not a demo's folder, and the demo would put play money into it: "
                "give --data a new or empty folder"
            )
        make_folder(folder.path)
        mark.touch()
    if not folder.config.exists():
        template = (files(__package__) / "config.toml").read_text()
        with atomic_file(folder.config) as file:
            file.write(template.replace("TOKEN", secrets.token_hex(16)).encode())
