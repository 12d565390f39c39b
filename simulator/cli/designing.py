"""The `design` and `audit` commands."""


def design() -> None:
    """Design a rebate."""
    raise NotImplementedError


def audit() -> None:
    """Find the true worst case and deficit of a design file."""
    raise NotImplementedError
