"""Released names."""

from apps.paper.views.checks import desk, key_again, resolve

__all__ = ["desk", "key_again", "resolve"]
