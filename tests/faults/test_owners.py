"""Tools that run as root beside a server that does not, and archives that it cannot trim by."""

import os
import shutil

import httpx
import pytest

from tapebook.journal.archives import list_archives
from tests.support.command_line import printed, refusal, reported
from tests.support.histories import batch_ends, folder_with, snapshot_at
from tests.support.server import wait_until

SOMEONE = 12345
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


def give_away(path):
    for each in (path, *path.rglob("*")):
        os.chown(each, SOMEONE, SOMEONE)


def warnings_of(server):
    reply = httpx.get(f"http://{server.web}/readyz", timeout=60, trust_env=False)
    return reply.json().get("warnings", [])


def archived(folder, place):
    snapshot_at(folder, batch_ends(folder)[place])
    printed("replay", "archive", "--data", folder.path)
    return list_archives(folder.journal / "archives")[-1]


@needs_root
def test_root_leaves_no_file_of_its_own_in_another_users_folder(tmp_path):
    folder, backup = folder_with(tmp_path / "data"), tmp_path / "backup"
    snapshot_at(folder, batch_ends(folder)[20])
    printed("replay", "backup", "--data", folder.path, "--to", backup)
    (folder.journal / "lock.mdb").unlink()
    for path in (folder.path, backup):
        give_away(path)

    for command in (("archive",), ("rebuild",), ("backup", "--to", backup)):
        assert f"sudo -u '#{SOMEONE}'" in refusal("replay", *command, "--data", folder.path)
    for command in (("inspect", "log"), ("replay", "verify")):
        printed(*command, "--data", folder.path)

    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {SOMEONE}


@needs_root
@pytest.mark.skipif(not shutil.which("setpriv"), reason="setpriv is not installed")
def test_a_server_that_may_not_read_the_archives_warns(make_server):
    server = make_server()
    give_away(archived(folder_with(server.data), 20).path.parent)
    command = server.command()
    server.command = lambda: ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *command]

    server.start()

    assert "the live journal is not trimmed" in wait_until(lambda: warnings_of(server))
    assert "Permission denied" in server.log()


def test_a_server_warns_of_a_gap_before_its_archives_until_it_is_filled(make_server, tmp_path):
    server = make_server()
    folder = folder_with(server.data)
    first, second = archived(folder, 10), archived(folder, 20)
    first.path.rename(tmp_path / "away")

    server.start()

    assert "the live journal is not trimmed" in wait_until(lambda: warnings_of(server))
    (tmp_path / "away").rename(first.path)
    wait_until(lambda: "not_trimmed has ended" in server.log())
    assert reported("inspect", "stats", "--data", folder.path)["trimmed"] == second.last
