"""Who has a mail and who has not. Apprise tells only whether all have, and can only send to all again."""

import logging
import smtplib
from contextvars import ContextVar
from dataclasses import dataclass, field
from email.utils import parseaddr

from apprise.plugins.email import base
from apprise.plugins.email.smtp import SMTP_EXCEPTIONS, AppriseSMTPController


@dataclass
class Recipients:
    """Of one message, over all of its attempts."""

    reached: set[str] = field(default_factory=set)
    refusals: dict[str, tuple[int, bytes]] = field(default_factory=dict)  # the server's latest code and words

    def is_owed(self, address: str) -> bool:
        """A code of 4xx means "later", and one of 5xx "never" (RFC 5321, 4.2.1)."""
        return address not in self.reached and self.refusals.get(address, (0,))[0] < 500


RECIPIENTS: ContextVar[Recipients] = ContextVar("recipients")  # of the message that this thread is sending


class _Smtp(AppriseSMTPController):
    def sendmail(self, from_addr: str, to_addrs: list, message: str) -> bool:
        """Only to those who are still owed it. False if any of them still is."""
        recipients = RECIPIENTS.get()
        owed = [address for _, address in map(parseaddr, to_addrs) if recipients.is_owed(address)]
        if not owed:
            return True
        for address in owed:
            recipients.refusals.pop(address, None)
        try:
            assert self._socket
            refusals = self._socket.sendmail(from_addr, owed, message)
            recipients.reached.update(set(owed) - refusals.keys())
        except smtplib.SMTPRecipientsRefused as error:
            refusals = error.recipients
        except SMTP_EXCEPTIONS as error:
            logging.getLogger("apprise").debug("Socket Exception: %s", error)  # where Apprise puts the cause
            return False
        recipients.refusals |= refusals
        return not any(map(recipients.is_owed, owed))


base.AppriseSMTPController = _Smtp  # type: ignore[misc]
