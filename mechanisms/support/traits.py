"""A trait is true of the rule that it was declared for, and a subclass may have another rule."""

from collections.abc import Iterable


def reset_outdated(part: type, base: type, rule: str, traits: Iterable[str]) -> None:
    """Go back to the base's default for each trait that was declared for another `rule` method."""
    for trait in traits:
        declarer = next(parent for parent in part.__mro__ if trait in vars(parent))
        meant = getattr(declarer, rule, None)
        is_concrete = meant is not None and not getattr(meant, "__isabstractmethod__", False)
        if is_concrete and meant is not getattr(part, rule):
            setattr(part, trait, vars(base)[trait])
