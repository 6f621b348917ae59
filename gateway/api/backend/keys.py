"""API keys"""

import secrets
import uuid
from typing import Any

from tapebook.engine.accounts.keys import READ, TRADE, ApiKey
from tapebook.engine.commands import CreateKey, RevokeKey
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.calls import Caller
from tapebook.gateway.api.backend.parameters import USER
from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Custom, Param, Scope, Text
from tapebook.replay.master_key import MasterKeyError, provide_master_key, read_master_key


def _permissions(value: Any, scope: Scope) -> tuple[str, ...]:
    if not isinstance(value, list) or not value or any(e not in (READ, TRADE) for e in value):
        raise PERMISSIONS.kind.mismatch()
    return tuple(sorted(set(value)))


PERMISSIONS = Param("permissions", Custom('a list of "read", "trade" or both', _permissions))


def key_json(key: ApiKey) -> Json:
    return {
        "access_key": key.spec.access_key,
        "user_id": key.spec.user,
        "permissions": key.spec.permissions,
        "ctime": seconds(key.ctime),
    }


@MAIN.task("apikey.create", USER, PERMISSIONS)
async def create(caller: Caller, user: int, permissions: tuple[str, ...]) -> Json:
    """The new key as in `apikey.list`, with `secret_key` and `token`. Only this call shows them.

    `secret_key` signs requests to the signed API, and `token` is for the WebSocket's
    `server.auth`. Error 3 if the master key is missing, or is not the one of the other keys.
    """
    path = caller.node.folder.master_key
    try:
        master = provide_master_key(path, caller.node.state, caller.node.is_leader)
        nonce = secrets.token_bytes(16)
        command = CreateKey(user, str(uuid.uuid4()), nonce, permissions, master.fingerprint)
        key = await caller.execute(command)
        assert isinstance(key, ApiKey)
        # A repeat under an Idempotency-Key gives the first call's key, not this command's.
        if key.spec.master_fingerprint != master.fingerprint:
            master = read_master_key(path, key.spec.master_fingerprint)
    except MasterKeyError as error:
        raise unavailable(str(error)) from None
    spec = key.spec
    return {**key_json(key), "secret_key": master.secret_key(spec), "token": master.token(spec)}


def _key_count(state: State, user: int) -> int:
    return len(state.keys.of(user))


@MAIN.query("apikey.list", USER, weight=_key_count)
def list_keys(source: Source, user: int) -> list[Json]:
    """The user's keys in force, oldest first: `access_key`, `user_id`, `permissions`, `ctime`."""
    return [key_json(key) for key in source.state.keys.of(user)]


@MAIN.write("apikey.revoke", Param("access_key", Text(64)), errors={Refusal.API_KEY_NOT_FOUND: 10})
def revoke(access_key: str) -> RevokeKey:
    """Ends the key, and closes the connections that it opened. Gives `"success"`."""
    return RevokeKey(access_key)
