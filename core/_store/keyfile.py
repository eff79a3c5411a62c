"""The site key's file. It lives outside the site's folder, so a copied database holds no secret."""

import json
import os
from pathlib import Path

from .._errors import StoreError
from .._files import write_private

_FORMAT = "tagward-key"
_VERSION = 1
KEY_SIZE = 32
KEY_ID_SIZE = 4

# Keys by their ids. There are two or more only while a rotation is under way.
Keys = dict[bytes, bytes]


def key_folder() -> Path:
    if chosen := os.environ.get("TAGWARD_KEY_DIR"):
        return Path(chosen).expanduser()
    from platformdirs import user_config_path

    return user_config_path("tagward", appauthor=False) / "keys"


def read_keys(path: Path) -> Keys:
    remedy = "Put it back, set TAGWARD_KEY_DIR to its folder, or restore a backup."
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != _FORMAT:
            raise ValueError
        if stored["version"] > _VERSION:
            raise StoreError(f"The key file {path} comes from a newer Tagward. Upgrade to use it.")
        keys = {bytes.fromhex(key_id): bytes.fromhex(key) for key_id, key in stored["keys"].items()}
        if any(len(key) != KEY_SIZE for key in keys.values()):
            raise ValueError
    except FileNotFoundError:
        raise StoreError(f"The site's key file {path} is missing. {remedy}") from None
    except OSError as error:
        raise StoreError(f"Cannot read the key file {path}: {error.strerror}. {remedy}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise StoreError(f"The site's key file {path} is damaged. {remedy}") from None
    return keys


def write_keys(path: Path, keys: Keys) -> None:
    stored = {key_id.hex(): key.hex() for key_id, key in keys.items()}
    content = json.dumps({"format": _FORMAT, "version": _VERSION, "keys": stored})
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_private(path, content.encode())
    except OSError as error:
        raise StoreError(
            f"Cannot write the key file {path}: {error.strerror}. "
            "Set TAGWARD_KEY_DIR to a folder that you may write."
        ) from error


def new_key() -> tuple[bytes, bytes]:
    return os.urandom(KEY_ID_SIZE), os.urandom(KEY_SIZE)
