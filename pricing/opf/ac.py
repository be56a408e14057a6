"""`pricing.ac`, under the name that released programs import."""

from pricing.ac import *  # noqa: F403
from pricing.ac import __all__ as __all__
