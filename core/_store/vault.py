"""Sealing under the site key, and the keys that the site derives.

Derived keys come from a root secret that is itself sealed in the database. So the site key can
change while tags, their recovery keys and the log's chain stay as they are.
"""

import hmac
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import StoreError
from .keyfile import KEY_ID_SIZE, KEY_SIZE, Keys, key_folder, new_key, read_keys, write_keys
from .settings import Settings

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_VERSION = b"\x01"
_NONCE_SIZE = 12
_HEADER_SIZE = len(_VERSION) + KEY_ID_SIZE
_ROOT = b"root"


class UnsealError(StoreError):
    """One sealed value is damaged, or was moved from another row."""


class Vault:
    """Reads the key file at first use, so that looking at a site needs no key."""

    def __init__(self, settings: Settings, folder: Path | None = None) -> None:
        self._settings = settings
        self._folder = folder
        self._ciphers: dict[bytes, AESGCM] = {}

    @property
    def key_path(self) -> Path:
        return (self._folder or key_folder()) / f"{self._settings.get('key_name')}.key"

    def create(self) -> None:
        key_id, key = new_key()
        self.adopt({key_id: key})
        self._store_root(key_id, os.urandom(KEY_SIZE))

    def adopt(self, keys: Keys) -> None:
        """Give this database a key file of its own, which no other copy of the site shares."""
        self._settings.set("key_name", os.urandom(8).hex())
        write_keys(self.key_path, keys)

    def switch_to(self, key_id: bytes) -> None:
        """Seal under this key of the key file from now on."""
        self._store_root(key_id, self._root)

    def verify(self) -> None:
        """Raise StoreError unless the key file is there and fits this site."""
        self._ciphers = {}
        self._open_root()

    @property
    def current_key_id(self) -> bytes:
        return key_id_of(self._sealed_root)

    def seal(self, secret: bytes, place: bytes) -> bytes:
        """Only inside the transaction that stores it, or a rotation could miss it."""
        return self._seal(self.current_key_id, secret, place)

    def unseal(self, sealed: bytes, place: bytes) -> bytes:
        from cryptography.exceptions import InvalidTag

        header, rest = sealed[:_HEADER_SIZE], sealed[_HEADER_SIZE:]
        try:
            cipher = self._cipher(key_id_of(sealed))
            return cipher.decrypt(rest[:_NONCE_SIZE], rest[_NONCE_SIZE:], header + place)
        except (InvalidTag, KeyError, ValueError, TypeError):
            raise UnsealError(
                f"The sealed secret of {place.decode()} is damaged. Resynchronize that tag."
            ) from None

    def derive(self, purpose: bytes, data: bytes, size: int = 16) -> bytes:
        """HMAC-SHA256 under the root secret: a key, a keyed hash or a MAC, by its purpose."""
        mac = self._keyed.copy()
        mac.update(purpose + b"\0" + data)
        return mac.digest()[:size]

    @cached_property
    def _keyed(self) -> hmac.HMAC:
        return hmac.new(self._root, digestmod="sha256")

    @cached_property
    def _root(self) -> bytes:
        return self._open_root()

    @property
    def _sealed_root(self) -> bytes:
        return bytes.fromhex(self._settings.get("root", ""))

    def _open_root(self) -> bytes:
        try:
            return self.unseal(self._sealed_root, _ROOT)
        except UnsealError:
            raise self._wrong_key() from None

    def _store_root(self, key_id: bytes, root: bytes) -> None:
        self._settings.set("root", self._seal(key_id, root, _ROOT).hex())

    def _seal(self, key_id: bytes, secret: bytes, place: bytes) -> bytes:
        header, nonce = _VERSION + key_id, os.urandom(_NONCE_SIZE)
        try:
            return header + nonce + self._cipher(key_id).encrypt(nonce, secret, header + place)
        except KeyError:
            raise self._wrong_key() from None

    def _cipher(self, key_id: bytes) -> "AESGCM":
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        if key_id not in self._ciphers:
            # Another process may have rotated the key.
            self._ciphers = {each: AESGCM(key) for each, key in read_keys(self.key_path).items()}
        return self._ciphers[key_id]

    def _wrong_key(self) -> StoreError:
        return StoreError(
            f"The key in {self.key_path} is the wrong one for this site. "
            "Put the right key file back, or restore a backup."
        )


def key_id_of(sealed: bytes) -> bytes:
    return sealed[len(_VERSION) : _HEADER_SIZE]
