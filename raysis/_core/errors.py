"""The errors and warnings that raysis raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class RaysisError(Exception):
    """A problem the user can mend. The command line prints its message without a traceback."""


class SetupError(RaysisError, ValueError):
    """The study cannot be run as described."""


class FolderError(RaysisError):
    """The study folder cannot be used: it is another study's, in use, damaged or unwritable."""


class CampaignStopped(RaysisError):
    """The campaign ended before its budget was spent. Finished runs are kept."""


class RunFailed(RaysisError):
    """Raised by a simulator to fail one run, with a log for the study folder to keep."""

    def __init__(self, cause: str, log: str = "") -> None:
        super().__init__(cause)
        self.log = log


class RaysisWarning(UserWarning):
    """Advice about a campaign, or a reason to doubt an estimate."""


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Say where a fault in the setup lies, in front of its message."""
    try:
        yield
    except SetupError as error:
        raise SetupError(f"{where}: {error}" if where else str(error)) from error.__cause__
