"""Where app.py, pages/ and .streamlit/ are."""

from functools import cache
from pathlib import Path


@cache
def app_folder() -> Path:
    """Inside the package when it was installed from a wheel, else the checkout's root."""
    package = Path(__file__).resolve().parents[1]
    return package / "_app" if (package / "_app").is_dir() else package.parent
