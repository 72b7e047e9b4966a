"""The exceptions users meet. Each message is one line: the place, the cause and the remedy."""

from numbers import Integral


class DirlpError(Exception):
    """A failure that dirlp can explain. The command exits with 1."""


class InputError(DirlpError, ValueError):
    """Bad input or usage. The command exits with 2."""


class BackendError(InputError):
    """The backend that was asked for cannot run here."""


def whole_number(name: str, value: object, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def cause_of(error: BaseException) -> str:
    """What another library's exception says, on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text.strip().splitlines()[0][:300]
