"""The ``trialwidgets`` command."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from trialwidgets import catalog
from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.resources import IN_CHECKOUT, NOTEBOOKS
from trialwidgets.core.simulation import on_cluster
from trialwidgets.core.studies import STORED
from trialwidgets.course import reproduction, serving
from trialwidgets.course.copying import copy_notebooks, make_folder
from trialwidgets.course.editions import is_outdated

DEFAULT_FOLDER = Path("trialwidgets-course")


def _copy(arguments: argparse.Namespace) -> int:
    copied, kept = copy_notebooks(arguments.folder)
    print(f"Copied {len(copied)} notebooks to {arguments.folder}.")
    if kept:
        print(f"Kept the {len(kept)} already there. To get a fresh one, rename or delete yours.")
    if old := [name for name in kept if is_outdated(arguments.folder / name, NOTEBOOKS / name)]:
        print(
            f"Newer lessons exist for {len(old)} of them: {', '.join(old)}.\nYours still run, and "
            "were not changed. To get the new ones too, name a new folder: "
            f'trialwidgets lab "{arguments.folder.resolve()}-new"'
        )
    return 0


def _lab(arguments: argparse.Namespace) -> int:
    _copy(arguments)
    return serving.hand_over(serving.lab_command(arguments.folder, arguments.flags))


def _app(arguments: argparse.Namespace) -> int:
    command = serving.app_command(arguments.flags)
    os.environ["TRIALWIDGETS_APP"] = "1"
    return serving.hand_over(command)


def _export(arguments: argparse.Namespace) -> int:
    from trialwidgets.course.exporting import export_course  # nbconvert is slow to import.

    pages = export_course(arguments.folder, overwrite=arguments.overwrite)
    print(f"Wrote {len(pages)} pages. Open {pages[0]}")
    return 0


def _scorecard(arguments: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows' default cannot write Greek letters.
        sys.stdout.reconfigure(encoding="utf-8")
    card = catalog.scorecard()
    print(reproduction.markdown(card) if arguments.markdown else reproduction.summary(card), end="")
    return 0


def _simulate(arguments: argparse.Namespace) -> int:
    studies = catalog.studies()
    if arguments.study is None:
        for study in studies.values():
            size = f"{len(study.scenarios):,} scenarios × {study.replicates:,} replicates"
            print(f"{study.name}: {study.description} ({size})")
        return 0
    study = studies[one_of("STUDY", arguments.study, studies)]
    given = {name: getattr(arguments, name) for name in ("replicates", "seed")}
    study = replace(study, **{name: value for name, value in given.items() if value is not None})
    make_folder(arguments.out)
    # By default SIGTERM ends this process at once, and its workers run on without it.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with on_cluster(arguments.scheduler) if arguments.scheduler else nullcontext():
            path = study.run(
                arguments.out, workers=arguments.workers, overwrite=arguments.overwrite
            )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, usual)
    print(f"Wrote {path}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="trialwidgets", description="Interactive lessons on the design of randomized trials."
    )
    parser.add_argument("--version", action="version", version=version("trialwidgets"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    lab = commands.add_parser(
        "lab",
        help="copy the notebooks and open them in JupyterLab",
        epilog="Flags after FOLDER go to JupyterLab, such as --no-browser or --port=9000.",
    )
    lab.add_argument("folder", metavar="FOLDER", type=Path, nargs="?", default=DEFAULT_FOLDER)
    lab.set_defaults(run=_lab)

    copy = commands.add_parser("copy", help="copy the notebooks, never over an existing file")
    copy.add_argument("folder", metavar="FOLDER", type=Path)
    copy.set_defaults(run=_copy)

    app = commands.add_parser(
        "app",
        help="serve every explorer as a web app, without code",
        epilog="Flags go to Voilà, such as --no-browser or --port=9000.",
    )
    app.set_defaults(run=_app)

    export = commands.add_parser("export", help="write the course as linked, static HTML")
    export.add_argument("folder", metavar="FOLDER", type=Path)
    export.add_argument("--overwrite", action="store_true", help="replace pages that differ")
    export.set_defaults(run=_export)

    scorecard = commands.add_parser("scorecard", help="compare our numbers with the papers'")
    scorecard.add_argument("--markdown", action="store_true", help="explain every difference")
    scorecard.set_defaults(run=_scorecard)

    simulate = commands.add_parser("simulate", help="rebuild a stored simulation study")
    simulate.add_argument("study", metavar="STUDY", nargs="?", help="omit it to list the studies")
    simulate.add_argument(
        "--out",
        type=Path,
        default=STORED if IN_CHECKOUT else Path("simulations"),
        help="folder for the results (default: data/simulations in a checkout, else ./simulations)",
    )
    simulate.add_argument("--replicates", type=int, help="default: as stored")
    simulate.add_argument("--seed", type=int, help="default: as stored")
    simulate.add_argument("--workers", type=int, default=-1, help="default: every core")
    simulate.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    simulate.add_argument(
        "--overwrite", action="store_true", help="replace results that have other settings"
    )
    simulate.set_defaults(run=_simulate)
    return parser


def _split_flags(words: list[str]) -> tuple[list[str], list[str]]:
    """Our words, and those for the server: everything from the first flag on."""
    if words[:1] not in (["lab"], ["app"]) or {"-h", "--help"} & set(words):
        return words, []
    first = next((i for i, word in enumerate(words) if word.startswith("-")), len(words))
    return words[:first], [word for word in words[first:] if word != "--"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console's code page may lack a folder's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    ours, flags = _split_flags(list(sys.argv[1:] if argv is None else argv))
    arguments = _parser().parse_args(ours, argparse.Namespace(flags=flags))
    try:
        return arguments.run(arguments)
    except InputError as error:
        print(f"trialwidgets: {error}", file=sys.stderr)
        return 2
