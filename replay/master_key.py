"""The master key: its file, its fingerprint, and what is derived from it."""

import hmac
import logging
import re
import secrets
from pathlib import Path

from tapebook.engine.commands import CreateKey
from tapebook.engine.state import State
from tapebook.journal.errors import DataError
from tapebook.journal.files import atomic_file

TOKEN_FORM = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.[0-9a-f]{64}")

_FILE_BYTES_MAX = 1024
_HEX_KEY = re.compile(rb"[0-9a-fA-F]{64}")

logger = logging.getLogger(__name__)


class MasterKeyError(DataError):
    """The master key is missing, unreadable, or not the one that the journal depends on."""


class MasterKey:
    """Keys and proofs depend on how it derives: another way would need other labels."""

    def __init__(self, material: bytes) -> None:
        self._material = material
        self.fingerprint = self._derive("fingerprint")[:16]

    def secret_key(self, spec: CreateKey) -> str:
        return self._derive(f"secret_key {spec.user} {spec.nonce.hex()}")

    def token(self, spec: CreateKey) -> str:
        """It starts with the access key, so finding its key takes one look-up."""
        return f"{spec.access_key}.{self._derive(f'token {spec.user} {spec.nonce.hex()}')}"

    def signing_seed(self) -> bytes:
        """Of the Ed25519 key that signs the reports of liabilities."""
        return bytes.fromhex(self._derive("proof signer"))

    def tree_key(self, journal_id: bytes, sequence: int) -> bytes:
        """What one tree of liabilities is salted, split and shuffled by."""
        return bytes.fromhex(self._derive(f"proof tree {journal_id.hex()} {sequence}"))

    def _derive(self, label: str) -> str:
        return hmac.digest(self._material, f"tapebook 1 {label}".encode(), "sha256").hex()


def read_master_key(
    path: Path, fingerprint: str | None = None, users: str = "API keys"
) -> MasterKey:
    """Raises MasterKeyError, also if the key does not have that fingerprint."""
    wanted = f"; {users} need the one with fingerprint {fingerprint}" if fingerprint else ""
    try:
        with path.open("rb") as file:
            text = file.read(_FILE_BYTES_MAX).strip()
    except FileNotFoundError:
        raise MasterKeyError(f"the master key {path} is missing{wanted}") from None
    except OSError as error:
        raise MasterKeyError(f"cannot read the master key {path}: {error.strerror}") from None
    if not _HEX_KEY.fullmatch(text):
        raise MasterKeyError(f"the master key {path} is not 64 hexadecimal digits{wanted}")
    master = MasterKey(bytes.fromhex(text.decode()))
    if fingerprint not in (None, master.fingerprint):
        raise MasterKeyError(
            f"master key mismatch: {path} has fingerprint {master.fingerprint}{wanted}"
        )
    return master


def fingerprint_in_force(state: State) -> str | None:
    """Of the master key for a new proof: that of the API keys, or else of the newest report."""
    if (oldest := next(iter(state.keys.by_access_key.values()), None)) is not None:
        return oldest.spec.master_fingerprint
    reports = state.proofs.reports()
    return reports[-1].master_fingerprint if reports else None


def provide_master_key(path: Path, state: State, is_leader: bool = True) -> MasterKey:
    """The one that the keys in force came from. With no such key and no file, a new one.

    A standby makes none, because keys from it would work on that node only. Nor is one made once a
    report has been signed, whose public key users know.
    """
    # Every new key comes through here, so all in force have one fingerprint.
    oldest = next(iter(state.keys.by_access_key.values()), None)
    if oldest is not None:
        return read_master_key(path, oldest.spec.master_fingerprint)
    may_make = is_leader and not state.proofs.reports()
    try:
        # A dangling link stands for a key that is kept elsewhere, and is not replaced.
        if may_make and not path.is_symlink() and not path.exists():
            with atomic_file(path) as file:
                file.write(f"{secrets.token_hex(32)}\n".encode())
            logger.info("wrote the master key %s; keep a copy apart from your backups", path)
    except OSError as error:
        raise MasterKeyError(f"cannot write the master key {path}: {error.strerror}") from None
    return read_master_key(path)
