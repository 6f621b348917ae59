import stat

import pytest

from tapebook.engine.commands import CreateKey
from tapebook.engine.engine import Engine
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.replay.master_key import MasterKeyError, provide_master_key, read_master_key
from tests.support.server import Server, wait_until


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("keys")) as server:
        yield server.start()


def test_keys_are_listed_without_secrets_until_they_are_revoked(venue):
    first = venue.call("apikey.create", 1, ["trade", "read"])
    second = venue.call("apikey.create", 1, ["read"])
    public = ("access_key", "user_id", "permissions", "ctime")

    assert first["permissions"] == ["read", "trade"]
    assert len({first["secret_key"], second["secret_key"], first["token"], second["token"]}) == 4
    assert first["secret_key"] not in first["token"]
    assert venue.call("apikey.list", 1) == [{n: key[n] for n in public} for key in (first, second)]
    assert venue.call("apikey.list", 2) == []

    assert venue.call("apikey.revoke", first["access_key"]) == "success"

    assert [key["access_key"] for key in venue.call("apikey.list", 1)] == [second["access_key"]]
    assert venue.error("apikey.revoke", first["access_key"])["code"] == 10


@pytest.mark.parametrize("permissions", [[], ["withdraw"], "read", [["read"]], None])
def test_unknown_permissions_are_refused(venue, permissions):
    assert venue.error("apikey.create", 3, permissions)["data"].startswith("permissions: ")


def test_a_repeat_gives_the_same_secrets_after_a_crash_and_none_is_stored(venue):
    once = {"headers": {"Idempotency-Key": "key-of-4"}}
    key = venue.call("apikey.create", 4, ["read"], **once)
    snapshot = venue.data / "snapshots" / f"{venue.call('asset.backup')['table']}.snapshot"
    wait_until(snapshot.exists)
    venue.restart()

    assert venue.call("apikey.create", 4, ["read"], **once) == key
    assert len(venue.call("apikey.list", 4)) == 1
    master = venue.data / "master.key"
    assert stat.S_IMODE(master.stat().st_mode) == 0o600
    files = [venue.log_path, snapshot, *(venue.data / "journal").glob("*.*")]
    stored = b"".join(path.read_bytes() for path in files)
    assert key["access_key"].encode() in stored
    for secret in (key["secret_key"], key["token"].partition(".")[2], master.read_text().strip()):
        assert secret.encode() not in stored and bytes.fromhex(secret) not in stored


def test_a_lost_master_key_is_reported_and_never_replaced(venue):
    venue.call("apikey.create", 5, ["read"])
    master = venue.data / "master.key"
    original, fingerprint = master.read_text(), read_master_key(master).fingerprint
    master.unlink()
    venue.restart()

    assert f"master.key is missing; API keys need the one with fingerprint {fingerprint}" in (
        venue.log()
    )
    assert venue.error("apikey.create", 5, ["read"])["code"] == 3
    assert not master.exists()
    master.write_text("ab" * 32)
    assert "master key mismatch" in venue.error("apikey.create", 5, ["read"])["data"]
    master.write_text(original)
    assert venue.call("apikey.create", 5, ["read"])["token"]


def test_only_the_exact_token_finds_its_key(tmp_path):
    engine, path = Engine(), tmp_path / "master.key"
    master = provide_master_key(path, engine)
    key = engine.apply(CreateKey(7, "access", b"nonce", ("read",), master.fingerprint), 1)
    token, keeper = master.token(key.spec), KeyKeeper(path)

    assert keeper.key_of_token(engine, token) is key
    for wrong in ("", "access", "access.", token[:-1], token + "0", "access.é", "x" + token):
        assert keeper.key_of_token(engine, wrong) is None
    path.write_text("ab" * 32)
    with pytest.raises(RpcError, match="master key is missing or does not match"):
        KeyKeeper(path).key_of_token(engine, token)


def test_a_standby_makes_no_master_key_of_its_own(tmp_path):
    with pytest.raises(MasterKeyError, match="is missing"):
        provide_master_key(tmp_path / "master.key", Engine(), is_leader=False)


def test_a_damaged_master_key_is_named_and_kept(tmp_path):
    path = tmp_path / "master.key"
    path.write_text("abc")

    with pytest.raises(MasterKeyError, match=r"master\.key is not 64 hexadecimal digits"):
        provide_master_key(path, Engine())
    assert path.read_text() == "abc"
