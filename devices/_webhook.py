"""Posting a message to a webhook, signed as Standard Webhooks."""

import hmac
import json
import os
import time
from base64 import b64decode, b64encode
from typing import Any

import requests

from ..core._model.errors import TagwardError

PATIENCE = 15.0
_PREFIX = "whsec_"


def new_secret() -> str:
    return _PREFIX + b64encode(os.urandom(32)).decode()


class Webhook:
    def __init__(self, url: str, secret: str) -> None:
        self._url, self._key = url, b64decode(secret.removeprefix(_PREFIX))
        self._session = requests.Session()
        # Neither a proxy nor a login from ~/.netrc.
        self._session.trust_env = False

    def close(self) -> None:
        self._session.close()

    def post(self, message_id: str, message: dict[str, Any]) -> None:
        """Raises TagwardError unless the receiver takes it. No error repeats the address."""
        body, now = json.dumps(message).encode(), int(time.time())
        signature = hmac.digest(self._key, f"{message_id}.{now}.".encode() + body, "sha256")
        headers = {
            "content-type": "application/json",
            "user-agent": "Tagward",
            "webhook-id": message_id,
            "webhook-timestamp": str(now),
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }
        try:
            with self._session.post(
                self._url,
                body,
                headers=headers,
                timeout=PATIENCE,
                allow_redirects=False,
                stream=True,  # The answer's body is never read, so it may be endless.
                verify=os.environ.get("SSL_CERT_FILE") or True,
            ) as answer:
                status = answer.status_code
        except requests.exceptions.SSLError:
            raise TagwardError(
                "Its certificate is not trusted, or it does not speak TLS."
            ) from None
        except requests.Timeout:
            raise TagwardError(f"It did not answer within {PATIENCE:g} seconds.") from None
        except (OSError, ValueError):
            raise TagwardError("It cannot be reached. Check its address and the network.") from None
        if status // 100 == 3:
            raise TagwardError(f"It redirects ({status}). Give the address that it leads to.")
        if status // 100 != 2:
            raise TagwardError(f"It answered with the status {status}.")
