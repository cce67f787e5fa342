"""The three ways an instrument call can fail, sorted by what the bench does next."""


class InstrumentError(Exception):
    """A failure that may pass: the bench reconnects and repeats the call."""


class SetupError(InstrumentError):
    """A wrong setting or missing software: repeating the call will not help."""


class SafetyError(Exception):
    """Going on could do damage: the bench goes safe until an operator clears the trip."""
