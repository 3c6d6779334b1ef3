"""Messages to people, through Apprise: email, Teams, Slack, SMS, webhooks and the rest."""

import copy
import hashlib
import logging
import re
import smtplib
import sys
import threading
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

import apprise

from monitor.engine.notices import decode_notice
from monitor.engine.readings import Reject
from monitor.errors import InputError, RetryableError
from monitor.outputs.composing import compose
from monitor.settings import NotifySettings
from monitor.store.outbox import Letter

_LEAST_ROOM = 480  # characters: a few SMS
_TYPES = {"advisory": "info", "warning": "warning", "critical": "failure", "cleared": "success"}
# Mail and plain webhooks show text as it is. Any other service may find mentions and links in it.
_LITERAL_SCHEMES = ("mailto", "json", "xml", "form")
# SMTP's 5xx is final, but these two ask for a login or TLS, which a corrected URL gives.
_SMTP_SETUP_CODES = (530, 535)


class RefusedError(InputError):
    """The receiver will never take this message."""


class _Complaints(logging.Handler):
    """Apprise says why it failed only in its log, which may also show URLs. It is kept from ours, and read here."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)
        self.latest = threading.local()
        logger = logging.getLogger("apprise")
        logger.addHandler(self)
        logger.setLevel(logging.DEBUG)
        logger.propagate = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.latest.text = record.getMessage()
        # It logs a mail server's refusal while it handles the exception, and passes it on in no other way.
        error = sys.exception()
        if isinstance(error, smtplib.SMTPRecipientsRefused):
            self.latest.reply = next(iter(error.recipients.values()))
        elif isinstance(error, smtplib.SMTPDataError):
            self.latest.reply = error.smtp_code, error.smtp_error


_complaints = _Complaints()


class Notifier:
    """For one recipient. Blocking, so the daemon calls it in a thread."""

    def __init__(self, target: NotifySettings, service: Any, console_url: str | None, recipient: object) -> None:
        self._url, self._sink, self._console_url = target.url.get_secret_value(), target.sink, console_url
        self._apprise = apprise.Apprise(service)
        self._room = max(int(service.body_maxlen), _LEAST_ROOM)
        self._literal = self._url.lower().startswith(_LITERAL_SCHEMES)
        self.tag = hashlib.blake2b(repr(recipient).encode(), digest_size=3).hexdigest()

    def deliver(self, letters: Sequence[Letter]) -> list[Reject]:
        """Returns the message, if it is refused for good."""
        notices = [decode_notice(letter.body) for letter in letters]
        title, body, severity = compose(notices, self._console_url, self._room, literal=self._literal)
        try:
            self.send(title, body, severity)
        except RefusedError as error:
            return [Reject(self._sink, str(error), f"{title}\n{body}".encode())]
        return []

    def send(self, title: str, body: str, severity: str) -> None:
        latest = _complaints.latest
        latest.text, latest.reply = "the service refused the message", (0, b"")
        # Declared as text, it is escaped for services that take HTML or Markdown.
        if self._apprise.notify(body, title, _TYPES[severity], body_format="text"):
            return
        code, words = latest.reply
        cause: str = latest.text
        if code:
            cause = f"{cause.rstrip('.')}: {code} {words.decode(errors='replace')[:150]}"
        cause = self._without_secrets(cause)
        raise RefusedError(cause) if code >= 500 and code not in _SMTP_SETUP_CODES else RetryableError(cause)

    def _without_secrets(self, text: str) -> str:
        """A mail address is no secret, and says whom a refusal is about. Any other part of a URL may be one."""
        url = self._url
        if url.lower().startswith("mailto"):
            url = " ".join(re.findall(r"://[^/?]*@|pass(?:word)?=[^&]*", url))
        for part in re.findall(r"[^/:@?&= ]{6,}", url) + re.findall(r"://[^/:@]*:([^/@]{3,})@", url):
            text = text.replace(part, "***").replace(unquote(part), "***")
        return text


def notifiers(target: NotifySettings, console_url: str | None) -> list[Notifier]:
    """One for each recipient that the URL lists, so that one who fails makes nobody else get a message twice."""
    url = target.url.get_secret_value()
    # With a service_timeout it would send from a thread of its own, and we could not tell whose complaint is whose.
    asset = apprise.AppriseAsset(app_id="Substation Monitor", async_mode=False, service_timeout=0)
    parsed = apprise.Apprise(asset=asset)
    if not parsed.add(url):
        scheme = re.match(r"\w{1,12}(?=://)", url)
        hint = "; a plain webhook is json://host/path" if url.startswith("http") else ""
        raise InputError(f"notify: Apprise does not understand the {scheme[0] if scheme else 'given'} URL{hint}")
    found = []
    for index, service in enumerate(parsed):
        # Apprise sends a long message as it is, and a service that refuses it would refuse it at every retry.
        if "overflow=" not in url:
            service.overflow_mode = apprise.OverflowMode.SPLIT
        found += [Notifier(target, each, console_url, (index, who)) for who, each in _by_recipient(service)]
    return found


def _by_recipient(service: Any) -> list[tuple[object, Any]]:
    """Most of Apprise's services keep their recipients in `targets`, and Slack's in `channels`."""
    attribute = "channels" if service.service_name == "Slack" else "targets"
    recipients, is_mail = getattr(service, attribute, None), hasattr(service, "smtp_host")
    if not isinstance(recipients, list) or not recipients:
        return [(None, service)]
    if is_mail:
        listed = {address for _, address in recipients}
        recipients = [*recipients, *((False, each) for each in sorted((service.cc | service.bcc) - listed))]
    copies = []
    for recipient in recipients:
        single = copy.copy(service)
        setattr(single, attribute, [recipient])
        if is_mail:
            single.cc, single.bcc = set(), set()
        copies.append((recipient, single))
    return copies
