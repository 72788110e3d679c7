"""Run as each kernel of ``trialwidgets lab`` or ``app`` starts. It leaves no name behind."""


def _prepare() -> None:
    import gc
    import os
    import sys
    import threading

    # By default Python searches its whole heap for garbage so often that this takes a tenth of
    # a lesson's time, in pauses long enough to be felt in a drag.
    gc.set_threshold(50_000)
    if "ipykernel" not in sys.modules or os.environ.get("TRIALWIDGETS_APP") == "1":
        return

    # The lessons' libraries take seconds to import, so do that while the reader reads the opening.
    waiting = iter(["pandas", "matplotlib.pyplot", "scipy.stats", "seaborn", "sklearn.ensemble"])

    def load_libraries() -> None:
        for name in waiting:
            __import__(name)
        gc.freeze()  # Nothing made so far will become garbage, so never search it again.

    loader = threading.Thread(target=load_libraries, daemon=True)

    def give_way(_: object) -> None:
        """Drop the rest when a cell runs: two threads must not import one package at once."""
        list(waiting)
        loader.join()

    loader.start()
    sys.modules["IPython"].get_ipython().events.register("pre_run_cell", give_way)


if __name__ == "__main__":
    _prepare()
del _prepare
