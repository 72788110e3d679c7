"""``python -m trialwidgets``, for where the command is not on the PATH."""

from trialwidgets.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
