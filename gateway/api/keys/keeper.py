"""How a public port checks a caller's API key."""

import hmac
import logging
from functools import lru_cache
from pathlib import Path

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.state import State
from tapebook.gateway.api.errors import unavailable
from tapebook.replay.master_key import MasterKey, MasterKeyError, read_master_key

_SECRETS_KEPT = 4_096

logger = logging.getLogger(__name__)


class KeyKeeper:
    """Each method raises error 3 while the key's master key is not at `path`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._master: MasterKey | None = None
        self._logged = ""
        # Deriving a secret and keying an HMAC each cost more than signing a request does.
        self._signer_of = lru_cache(_SECRETS_KEPT)(self._new_signer)

    def sign(self, key: ApiKey, text: str) -> bytes:
        """The HMAC-SHA256 of the text, under the key's secret."""
        signer = self._signer_of(key).copy()
        signer.update(text.encode())
        return signer.digest()

    def key_of_token(self, state: State, token: str) -> ApiKey | None:
        """The key in force that has this token. Its secret part is compared in constant time."""
        key = state.keys.by_access_key.get(token.partition(".")[0])
        if key is None or not token.isascii():
            return None
        return key if hmac.compare_digest(token, self._master_of(key).token(key.spec)) else None

    def _new_signer(self, key: ApiKey) -> hmac.HMAC:
        return hmac.new(self._master_of(key).secret_key(key.spec).encode(), digestmod="sha256")

    def _master_of(self, key: ApiKey) -> MasterKey:
        fingerprint = key.spec.master_fingerprint
        if self._master is None or self._master.fingerprint != fingerprint:
            try:
                self._master = read_master_key(self._path, fingerprint)
            except MasterKeyError as error:
                if str(error) != self._logged:
                    self._logged = str(error)
                    logger.error("%s", error)
                # The path is for the operator's eyes only.
                raise unavailable("the server's master key is missing or does not match") from None
        return self._master
