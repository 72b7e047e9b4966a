"""The exceptions users meet. Each message is one line: the place, the cause and the remedy."""

import re
from numbers import Integral

from dirlp_gpu.support.messages import Message, Option

_NO_MEMORY = re.compile("Cannot allocate memory|failed to map segment|can't start new thread|bad_alloc|Out of memory")


class DirlpError(Exception):
    """A failure that dirlp can explain. The command exits with 1."""

    def __init__(self, *parts: object) -> None:
        """Its `message` is made of these parts. As a string, it is spelled for Python."""
        self.message = Message(*parts)
        super().__init__(self.message.for_python())

    @property
    def for_command(self) -> str:
        return str(self.message)


class InputError(DirlpError, ValueError):
    """Bad input or usage. The command exits with 2."""


class BackendError(InputError):
    """The backend that was asked for cannot run here."""


def whole_number(option: str, value: object, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(Option(option), f" must be a whole number of at least {least}, not {value!r}")
    return int(value)


def cause_of(error: BaseException) -> str:
    """What another library's exception says, on one line."""
    text = getattr(error, "strerror", None) or getattr(error, "for_command", None) or str(error) or type(error).__name__
    return text.strip().splitlines()[0][:300]


def is_out_of_memory(error: BaseException | None) -> bool:
    """Under a limit, it may be a library that cannot be loaded, or a thread that cannot start."""
    while error is not None:
        if isinstance(error, MemoryError) or (not isinstance(error, DirlpError) and _NO_MEMORY.search(str(error))):
            return True
        error = error.__cause__ or error.__context__
    return False
