"""Long simulation studies, stored with their seed and settings and resumable."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import count
from trialwidgets.core.errors import InputError
from trialwidgets.core.resources import DATA
from trialwidgets.core.simulation import generator, stream_tasks

STORED = DATA / "simulations"
_CSV: dict[str, Any] = {"index": False, "float_format": "%.6g", "lineterminator": "\n"}
_READ: dict[str, Any] = {"keep_default_na": False, "na_values": [""], "encoding": "utf-8"}


@dataclass(frozen=True)
class Study:
    """A list of scenarios, and the function that simulates one of them.

    Attributes
    ----------
    name
        What ``trialwidgets simulate`` calls it, and the stem of its files.
    description
        One line for the command's list.
    scenarios
        Plain JSON values, one mapping a scenario. They become the first columns of the result.
    simulate
        ``simulate(rng=..., replicates=..., **scenario)``, a module-level function that returns
        the scenario's summary rows.
    replicates, seed
        The settings of the stored run.
    """

    name: str
    description: str
    scenarios: Sequence[Mapping[str, Any]]
    simulate: Callable[..., pd.DataFrame]
    replicates: int
    seed: int = 0

    def load(self, folder: Path = STORED) -> pd.DataFrame:
        """The stored results. The column ``scenario_id`` is the position in `scenarios`."""
        return pd.read_csv(folder / f"{self.name}.csv.gz", **_READ)

    def recompute(self, scenario_id: int) -> pd.DataFrame:
        """One scenario's rows, computed afresh from the stream that the stored run gave it."""
        task = (scenario_id, self.scenarios[scenario_id])
        text = _rows(self.simulate, self.replicates, task, generator(self.seed, scenario_id))
        return pd.read_csv(StringIO(text), **_READ)

    def settings(self) -> dict[str, Any]:
        """What is stored beside the results, and must match for a run to resume."""
        return {
            "format": 1,
            "study": self.name,
            "seed": count("seed", self.seed, at_least=0),
            "replicates": count("replicates", self.replicates, at_least=2),
            "scenarios": json.loads(json.dumps([dict(each) for each in self.scenarios])),
        }

    def run(self, folder: Path, *, workers: int = -1, overwrite: bool = False) -> Path:
        """Simulate every scenario that an interrupted run has not done, and store the results.

        Results with other settings are never replaced, unless `overwrite` is set.
        """
        settings = self.settings()
        result, record = folder / f"{self.name}.csv.gz", folder / f"{self.name}.json"
        parts = folder / f"{self.name}.partial"
        for existing, its_record in [(result, record), (record, record), (parts, parts / "json")]:
            if existing.exists() and _read_settings(its_record) != settings:
                if not overwrite:
                    raise InputError(
                        f"{existing} holds a run with other settings. "
                        "Choose another folder with --out, or replace it with --overwrite."
                    )
                if existing == parts:
                    shutil.rmtree(parts)
        parts.mkdir(parents=True, exist_ok=True)
        _write(parts / "json", json.dumps(settings, separators=(",", ":")) + "\n")

        files = [parts / f"{i}.csv" for i in range(len(self.scenarios))]
        todo = {i: (i, each) for i, each in enumerate(self.scenarios) if not files[i].exists()}
        simulate = partial(_rows, self.simulate, self.replicates)
        finished = stream_tasks(simulate, todo, self.seed, workers, self.name)
        for text, i in zip(finished, todo, strict=True):
            _write(files[i], text)

        table = pd.concat(pd.read_csv(file, dtype=str, **_READ) for file in files)
        table.to_csv(parts / result.name, compression={"method": "gzip", "mtime": 0}, **_CSV)
        (parts / result.name).replace(result)
        shutil.copyfile(parts / "json", record)
        shutil.rmtree(parts)
        return result


def _rows(
    simulate: Callable[..., pd.DataFrame],
    replicates: int,
    task: tuple[int, Mapping[str, Any]],
    rng: np.random.Generator,
) -> str:
    scenario_id, scenario = task
    rows = simulate(rng=rng, replicates=replicates, **scenario)
    labels = pd.DataFrame([{"scenario_id": scenario_id, **scenario}] * len(rows))
    return pd.concat([labels, rows.reset_index(drop=True)], axis=1).to_csv(**_CSV)


def _read_settings(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def _write(path: Path, text: str) -> None:
    """Write by renaming, so that an interruption never leaves half a file."""
    scratch = path.with_name(path.name + ".tmp")
    scratch.write_text(text, encoding="utf-8", newline="")
    scratch.replace(path)
