"""The `sweep` command."""


def sweep() -> None:
    """Run a grid of scenarios."""
    raise NotImplementedError
