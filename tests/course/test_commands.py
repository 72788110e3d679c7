"""The command line, short of starting a server, which the browser tests do."""

import os
import re
from html.parser import HTMLParser
from urllib.parse import unquote

import pandas as pd
import pytest
from distributed import LocalCluster

from tests.browser.driver import free_port
from trialwidgets import InputError, catalog
from trialwidgets.cli import main
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.core.simulation import on_cluster
from trialwidgets.core.studies import Study
from trialwidgets.course import serving
from trialwidgets.course.copying import notebooks


def test_copy_never_overwrites(tmp_path, capsys):
    mine = tmp_path / notebooks()[1].name
    mine.write_text("my answers")
    assert main(["copy", str(tmp_path)]) == 0
    assert mine.read_text() == "my answers"
    assert (tmp_path / notebooks()[0].name).read_bytes() == notebooks()[0].read_bytes()
    assert "Kept the 1 already there" in capsys.readouterr().out
    assert main(["copy", str(mine)]) == 2
    assert "Cannot use" in capsys.readouterr().err


@pytest.fixture
def launched(monkeypatch, tmp_path):
    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRIALWIDGETS_APP", "0")
    monkeypatch.setattr(serving, "hand_over", commands.append)
    return commands


@pytest.mark.parametrize("user", [0, 1000])
def test_lab_is_on_loopback_and_passes_flags_through(launched, monkeypatch, tmp_path, user):
    monkeypatch.setattr(os, "geteuid", lambda: user, raising=False)
    main(["lab", "--port", "9000"])
    main(["lab", "mine", "--ServerApp.ip=::1"])
    default, custom = launched
    assert "--ip=127.0.0.1" in default and default[-2:] == ["--port", "9000"]
    assert ("--allow-root" in default) == (user == 0)
    assert not any("token" in word.split("=")[0] for word in default)
    assert "--ip=127.0.0.1" not in custom
    assert {path.name for path in tmp_path.iterdir()} == {"trialwidgets-course", "mine"}


def test_the_app_says_how_to_get_voila(launched, monkeypatch, capsys):
    monkeypatch.setattr(serving, "find_spec", lambda name: None)
    assert main(["app"]) == 2
    assert '".[app]"' in capsys.readouterr().err


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.prose, self.inside = [], "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag in ("pre", "code", "style"):
            self.inside.append(tag)

    def handle_endtag(self, tag):
        if self.inside[-1:] == [tag]:
            self.inside.pop()

    def handle_data(self, data):
        self.prose += "" if self.inside else data


def test_export_writes_linked_pages_with_figures_and_formulas(tmp_path):
    assert main(["export", str(tmp_path)]) == 0
    pages = {path.name: Page(path) for path in tmp_path.iterdir()}
    assert set(pages) == {"index.html", *(f"{path.stem}.html" for path in notebooks())}
    for name, page in pages.items():
        tags = [tag for tag, _ in page.tags]
        assert "script" not in tags
        assert re.findall(r".{0,20}(?:\$|\\[a-z]{2}).{0,20}", page.prose) == [], name
        if name[0].isdigit():
            assert tags.count("math") > 20 and tags.count("img") >= 3
        for link in (attrs["href"] for tag, attrs in page.tags if tag == "a"):
            target, _, anchor = link.partition("#")
            if not link.startswith("https://"):
                ids = {unquote(attrs.get("id", "")) for _, attrs in pages[target or name].tags}
                assert unquote(anchor) in ids, link

    (tmp_path / "index.html").write_text("my own front page")
    assert main(["export", str(tmp_path)]) == 2
    assert (tmp_path / "index.html").read_text() == "my own front page"


def test_the_reproduction_page_is_current(capsys):
    main(["scorecard", "--markdown"])
    page = (NOTEBOOKS.parent / "docs" / "reproduction.md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == page, "run: make docs/reproduction.md"


def test_a_dask_cluster_gives_the_results_of_one_process(tmp_path, monkeypatch):
    def simulate(*, rng, replicates, mean):
        (tmp_path / f"ran-in-{os.getpid()}").touch()
        return pd.DataFrame({"draw": rng.normal(mean, size=replicates)})

    study = Study("toy", "Draws", [{"mean": mean} for mean in range(12)], simulate, replicates=9)
    monkeypatch.setattr(catalog, "studies", lambda: {"toy": study})
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address="127.0.0.1:0", **local) as cluster:
        flags = ["--out", str(tmp_path / "dask"), "--scheduler", cluster.scheduler_address]
        assert main(["simulate", "toy", *flags]) == 0
    assert list(tmp_path.glob("ran-in-*")) and not (tmp_path / f"ran-in-{os.getpid()}").exists()
    assert main(["simulate", "toy", "--out", str(tmp_path / "one"), "--workers", "1"]) == 0
    pd.testing.assert_frame_equal(study.load(tmp_path / "dask"), study.load(tmp_path / "one"))


def test_a_scheduler_that_does_not_answer_is_named():
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=address), on_cluster(address, timeout=0.3):
        pass
