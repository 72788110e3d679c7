"""Timing, memory, R peers and the report line, for every benchmark."""

import shutil
import statistics
import subprocess
import time
import tracemalloc


def seconds(work, repeats=5):
    """The median wall time of `work()`."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_megabytes(work):
    """The most memory that Python and NumPy held for `work()`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run_r(script, *packages):
    """What an R script prints, or None (with a message) if R or a package is not installed."""
    loads = "".join(f"suppressMessages(library({package}))\n" for package in packages)
    rscript = shutil.which("Rscript")
    if (
        rscript is None
        or subprocess.run([rscript, "-e", loads or "0"], capture_output=True).returncode
    ):
        print(f"  peer not measured: it needs R with {', '.join(packages)}")
        return None
    done = subprocess.run([rscript, "-"], input=loads + script, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def show(what, value, unit="", *, at_most=None, at_least=None):
    """Print one figure, with its target if it has one."""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2 if abs(value) >= 0.1 else 3
    line = f"{what:<66} {value:>9,.{decimals}f} {unit:<3}"
    if at_most is not None:
        line += f" target ≤ {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        line += f" target ≥ {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(line, flush=True)


def move_milliseconds(explorer, name, moves=40):
    """The median time of a one-step slider move, picture included."""
    slider = explorer.controls[name]
    steps = round((slider.max - slider.min) / slider.step)
    stops = getattr(slider, "rungs", [slider.min + k * slider.step for k in range(steps + 1)])
    place = sum(stop < slider.value for stop in stops)

    def move():
        nonlocal place
        place = (place + 1) % len(stops)
        slider.value = stops[place]

    return 1000 * seconds(move, moves)
