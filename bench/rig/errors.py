"""A driver's errors as the bench passes them on, with the role of the instrument at fault.

The class of an error says what the bench does next: try again, give up the call, or trip.
"""

from bench.settings.secrecy import masked
from drivers.errors import InstrumentError, SafetyError, SetupError


class RoleError(Exception):
    """An error of the instrument in one role, such as the chamber."""

    def __init__(self, role: str, reason: str) -> None:
        super().__init__(role)
        self.role = role
        self.reason = masked(reason)  # a driver may repeat an address with its password

    def __str__(self) -> str:
        return f"{self.role}: {self.reason}"


class InstrumentFault(RoleError, InstrumentError):
    """A failure that may pass."""


class SetupFault(InstrumentFault, SetupError):
    """A failure that repeating the call will not mend."""


class SafetyFault(RoleError, SafetyError):
    """A danger that a driver has found. Its reason names the part at fault well enough."""

    def __str__(self) -> str:
        return self.reason


def blame(role: str, error: BaseException) -> RoleError:
    """Wrap whatever a driver has raised in the error that says what the bench does next."""
    if isinstance(error, SafetyError):
        return SafetyFault(role, str(error))
    if isinstance(error, SetupError):
        return SetupFault(role, str(error))
    if isinstance(error, InstrumentError):
        return InstrumentFault(role, str(error))
    return InstrumentFault(role, f"{type(error).__name__}: {error}")


def role_of(error: BaseException) -> str | None:
    """Return the role of the instrument at fault, or None if the error is about no single one."""
    return error.role if isinstance(error, RoleError) else None


def reason_of(error: BaseException) -> str:
    """Return the error's text without the role, for a place that names the instrument itself."""
    return error.reason if isinstance(error, RoleError) else str(error)
