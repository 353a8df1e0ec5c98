"""Showing users' text."""


def printable(text: str) -> str:
    """The text, with the control characters that would steer a terminal spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
