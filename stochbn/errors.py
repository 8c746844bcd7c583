"""The error and the warning that the package raises about its input."""

__all__ = ["DataWarning", "InputError"]


class InputError(ValueError):
    """An argument, table or file cannot be used. The message names the cause."""


class DataWarning(UserWarning):
    """The data was used, but with a change or a caveat that the user should know of."""
