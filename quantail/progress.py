"""The class to extend for progress reporting of your own."""

from quantail.core.progress import Progress

__all__ = ["Progress"]
