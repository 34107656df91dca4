"""Which latticecad this is."""

from functools import cache
from pathlib import Path


def version_text() -> str:
    """Return the package's name and version, like 'latticecad 0.3.0'."""
    from importlib.metadata import version

    return f"latticecad {version('latticecad')}"


@cache
def source_digest() -> str:
    """Hash the package's source. Unlike the version, this changes with every edit of a clone."""
    import hashlib

    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
