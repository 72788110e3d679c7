"""Telling whether a learner's copy of a lesson is of this release, whatever they did to it."""

import hashlib
import json
from pathlib import Path
from typing import Any

#: The key in a notebook's metadata, which Jupyter keeps when it saves.
EDITION = "trialwidgets_edition"


def fingerprint(notebook: dict[str, Any]) -> str:
    """A short digest of the cells' text."""
    text = "\0".join("".join(cell["source"]) for cell in notebook["cells"])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def is_outdated(copy: Path, ours: Path) -> bool:
    """Whether a copy came from another edition. The first release marked none."""
    try:
        theirs, current = (json.loads(path.read_bytes())["metadata"] for path in (copy, ours))
        return bool(theirs.get(EDITION) != current.get(EDITION))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):  # It is not a notebook.
        return False
