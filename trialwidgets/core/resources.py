"""Where the bundled data and notebooks are, in an installed wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (_PACKAGE / "_bundled").is_dir()
_ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "_bundled"

DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"
