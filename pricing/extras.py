"""How to install an optional part of LMP Atlas."""

import json
from importlib import metadata
from pathlib import Path

_REQUIREMENTS = {"dask": "dask[distributed]", "powerio": "powerio>=0.11,<0.12"}


def install_command(extra: str) -> str:
    """By the path or address that this copy came from, since the project is on no index."""
    return f'pip install "{_requirement(extra)}"'


def _requirement(extra: str) -> str:
    checkout = Path(__file__).resolve().parents[1]
    if (checkout / "pyproject.toml").is_file():
        return f"{checkout}[{extra}]"
    try:
        origin = json.loads(metadata.distribution("lmp-atlas").read_text("direct_url.json") or "")
    except (metadata.PackageNotFoundError, ValueError):
        return _REQUIREMENTS[extra]
    scheme = f"{origin['vcs_info']['vcs']}+" if "vcs_info" in origin else ""
    return f"lmp-atlas[{extra}] @ {scheme}{origin['url']}"
