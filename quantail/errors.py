"""The errors that quantail raises, for users to catch."""

from quantail.core.errors import *  # noqa: F403
