"""Giving a learner their own copy of the notebooks."""

from pathlib import Path

from trialwidgets.core.errors import InputError
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.files.writing import write_new


def notebooks() -> list[Path]:
    """The course's notebooks, in order."""
    return sorted(NOTEBOOKS.glob("*.ipynb"))


def appendices() -> list[Path]:
    """For each paper, the notebook that sets its printed numbers beside ours."""
    return sorted(NOTEBOOKS.glob("appendix/*.ipynb"))


def make_folder(folder: Path) -> None:
    """Create a folder unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}.") from error


def copy_notebooks(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the notebooks that `folder` lacks. Returns the names copied and the names kept."""
    copied, kept = [], []
    for source in [*notebooks(), *appendices()]:
        name = source.relative_to(NOTEBOOKS).as_posix()
        target = folder / name
        make_folder(target.parent)
        if target.exists() or target.is_symlink():
            kept.append(name)
        else:
            write_new(target, source.read_bytes())
            copied.append(name)
    return copied, kept
