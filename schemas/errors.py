"""The one error that users see."""


class UnusableInput(Exception):
    """Input, settings or a server that cannot be used. The message is one line that names the cause."""
