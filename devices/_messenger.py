"""Sending a message by e-mail or push, through apprise."""

import logging
import re
from urllib.parse import unquote

import apprise

from ..core._model.errors import TagwardError
from ..core._model.names import one_line

_PATIENCE = 45
_LONGEST_CAUSE = 200
_EXAMPLES = "mailtos://user:password@example.org?to=me@example.org or ntfys://ntfy.sh/TOPIC"

# Its messages can hold parts of an address.
logging.getLogger(apprise.LOGGER_NAME).propagate = False


class Messenger:
    def __init__(self, url: str) -> None:
        self._url = url
        # With no pictures, which a message would load from elsewhere.
        asset = apprise.AppriseAsset(
            app_id="Tagward", app_desc="Tagward", image_url_mask="", image_url_logo=""
        )
        service = apprise.Apprise.instantiate(url, asset=asset)
        if not (service and service.enabled):
            raise TagwardError(f"That is not an address that apprise can use, like {_EXAMPLES}.")
        self._service, self._apprise = service, apprise.Apprise(asset=asset)
        self._apprise.add(service)

    @property
    def label(self) -> str:
        """Say where it leads. In most addresses any part may be the secret, so none is shown."""
        name = str(self._service.service_name)
        if self._url.lower().startswith("mailto"):
            targets = [address for _, address in getattr(self._service, "targets", ())]
            return one_line(f"E-mail to {', '.join(targets) or 'nobody'}")
        return name

    def send(self, title: str, text: str) -> None:
        """Raises TagwardError unless the service takes it."""
        result = self._apprise.notify(
            text,
            one_line(title),
            apprise.NotifyType.FAILURE,
            body_format=apprise.NotifyFormat.TEXT,
            timeout=_PATIENCE,
        )
        # An address can tell apprise to call a failure a success.
        causes = [entry.message for entry in result.logs() if entry.level in ("WARNING", "ERROR")]
        if not result or (causes and getattr(self._service, "optional", False)):
            cause = self._without_address(causes[0])[:_LONGEST_CAUSE] if causes else ""
            raise TagwardError(f"The message was not taken. {one_line(cause)}".strip())

    def _without_address(self, text: str) -> str:
        parts = re.split("[/:@?&=#,]", self._url.partition("://")[2])
        for part in sorted({*parts, *map(unquote, parts)} - {""}, key=len, reverse=True):
            whole = re.escape(part) if len(part) > 5 else rf"(?<!\w){re.escape(part)}(?!\w)"
            text = re.sub(whole, "…", text, flags=re.IGNORECASE)
        return text
