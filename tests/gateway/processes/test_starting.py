"""A start that cannot work says why in one line, and harms nothing."""

import shutil
import socket

import pytest

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.schema import Config
from tapebook.gateway.node.startup import Options
from tapebook.replay.folder import DataFolder
from tests.support.histories import batch_ends, folder_with, snapshot_at
from tests.support.server import ANY_PORTS, CONFIG, tapebook


def refusal(data, *arguments):
    done = tapebook("serve", "--data", data, *ANY_PORTS, *arguments)
    assert done.stdout == "" and done.stderr.count("\n") == 1, done.stderr
    return done.returncode, done.stderr


@pytest.mark.parametrize("option", ["--rpc", "--ws", "--web"])
def test_a_port_in_use_is_named(tmp_path, option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        status, line = refusal(tmp_path, option, address)
    assert status == 2 and f"cannot listen on {address}: Address already in use" in line


def test_a_second_server_on_a_folder_is_refused_and_the_first_goes_on(server):
    status, line = refusal(server.data)
    assert status == 1 and "is locked" in line
    server.deposit(1, BTC="1")


def test_a_bad_config_is_refused_with_its_place_before_anything_is_made(tmp_path):
    (tmp_path / "bad.toml").write_text(CONFIG.replace("min_amount", "min_amont", 1))
    status, line = refusal(tmp_path / "data", "--config", tmp_path / "bad.toml")
    assert status == 2 and "markets.BTCUSDT" in line and "min_amount" in line
    assert not (tmp_path / "data").exists()


def test_the_backend_api_is_not_served_off_loopback_without_a_token(tmp_path):
    with pytest.raises(ConfigError, match="needs a token"):
        Options(DataFolder(tmp_path), rpc=Address("0.0.0.0", 0)).override(Config())


def test_a_lost_journal_is_not_made_again(tmp_path):
    folder = folder_with(tmp_path)
    snapshot_at(folder, batch_ends(folder)[3])
    shutil.rmtree(folder.journal)

    status, line = refusal(tmp_path)

    assert status == 1 and "no journal" in line and "replay restore" in line
    assert not folder.journal.exists()


def test_a_file_in_the_place_of_a_folder_is_named(tmp_path):
    (tmp_path / "journal").touch()

    status, line = refusal(tmp_path)

    assert status == 1 and f"Not a directory: '{tmp_path}/journal'" in line
