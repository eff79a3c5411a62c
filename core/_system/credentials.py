"""Hashing passwords slowly, and making the tokens that need no slow hash."""

import hashlib
import hmac
import secrets
import unicodedata

from .._model.errors import TagwardError

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 200
# scrypt's N, r and p: 64 MB for each guess.
COST = 1 << 16, 8, 2
_MOST_MEMORY = 1 << 28


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or password.isspace():
        raise TagwardError(
            f"A password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. "
            "A few unrelated words make a good one."
        )
    return _hashed(password, secrets.token_hex(16), *COST)


def password_fits(password: str, stored: str | None) -> bool:
    """Check a password. It takes as long with none stored, so that names cannot be probed."""
    try:
        _, n, r, p, salt, _ = (stored or "").split("$")
        return hmac.compare_digest(_hashed(password, salt, int(n), int(r), int(p)), stored or "")
    except (ValueError, TypeError):
        _hashed(password, "", *COST)
        return False


def new_token(prefix: str) -> str:
    return f"{prefix}_{secrets.token_urlsafe(32)}"


def hash_token(token: str) -> str:
    return f"sha256${hashlib.sha256(token.encode(errors='replace')).hexdigest()}"


def _hashed(password: str, salt: str, n: int, r: int, p: int) -> str:
    # A phone and a computer may encode the same accent differently.
    typed = unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")
    key = hashlib.scrypt(typed, salt=salt.encode(), n=n, r=r, p=p, maxmem=_MOST_MEMORY, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"
