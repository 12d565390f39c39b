"""The `dashboard` command."""


def dashboard() -> None:
    """Watch the agents bid, in a browser."""
    raise NotImplementedError
