"""The errors that a user can mend. Each message names the cause and, where there is one, the option."""


class KafError(Exception):
    """Bad data, a bad model or a failed run."""


class UsageError(KafError):
    """Options that are wrong whatever the data."""
