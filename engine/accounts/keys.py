"""API keys: who holds which, with what permissions. No secret is kept here."""

from typing import Final

from tapebook.engine.commands import CreateKey

READ: Final = "read"
TRADE: Final = "trade"


class ApiKey:
    def __init__(self, spec: CreateKey, ctime: int) -> None:
        self.spec = spec
        self.ctime = ctime


class KeyRing:
    """The keys in force. A revoked key is forgotten."""

    def __init__(self) -> None:
        self.by_access_key: dict[str, ApiKey] = {}
        self._by_user: dict[int, list[ApiKey]] = {}

    def of(self, user: int) -> list[ApiKey]:
        return self._by_user.get(user, [])

    def add(self, key: ApiKey) -> None:
        self.by_access_key[key.spec.access_key] = key
        self._by_user.setdefault(key.spec.user, []).append(key)

    def remove(self, key: ApiKey) -> None:
        del self.by_access_key[key.spec.access_key]
        self._by_user[key.spec.user].remove(key)
