"""What other users of the machine, and those who get a copy of its files, can see."""

import os
from pathlib import Path

from tests.support.server import CONFIG, tapebook, wait_until

TOKEN = "an-operator-token-of-some-length"


def test_files_are_private_whatever_the_umask_and_hold_no_secret(make_server, tmp_path):
    backup, restored = tmp_path / "backup", tmp_path / "restored"
    server = make_server(CONFIG + f'[rpc]\ntoken = "{TOKEN}"\n', token=TOKEN)
    umask = os.umask(0)
    try:
        key = server.start().call("apikey.create", 1, ["read"], headers={"Idempotency-Key": "k"})
        table = server.call("asset.backup")["table"]
        wait_until((server.data / "snapshots" / f"{table}.snapshot").exists)
        processes = [Path(f"/proc/{pid}") for pid in server.follower_pids().values()]
        shown = [
            (each / name).read_bytes() for each in processes for name in ("cmdline", "environ")
        ]
        for arguments in (
            ["archive", "--data", server.data],
            ["backup", "--data", server.data, "--to", backup],
            ["restore", "--from", backup, "--data", restored],
        ):
            done = tapebook("replay", *arguments)
            assert done.returncode == 0, done.stderr
        assert server.stop() == 0
    finally:
        os.umask(umask)
    paths = [each for top in (server.data, backup, restored) for each in (top, *top.rglob("*"))]
    assert {".archive", ".snapshot", ".mdb", ".key"} <= {each.suffix for each in paths}
    assert [each for each in paths if each.stat().st_mode & 0o077] == []
    master = server.data / "master.key"
    files = [each for each in [*paths, server.log_path] if each.is_file() and each != master]
    everything = b"".join([*shown, *map(Path.read_bytes, files)])
    for secret in (TOKEN, key["secret_key"], key["token"][-64:], master.read_text().strip()):
        assert secret.encode() not in everything
