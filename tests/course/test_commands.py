"""The command line, short of starting a server, which the browser tests do."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from html.parser import HTMLParser
from urllib.parse import unquote

import nbformat
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

from tests.browser.driver import free_port
from trialwidgets import InputError, catalog
from trialwidgets.cli import main
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.core.simulation import on_cluster
from trialwidgets.core.studies import Study
from trialwidgets.course import serving
from trialwidgets.course.copying import appendices, notebooks


def test_copy_never_overwrites(tmp_path, capsys):
    mine = tmp_path / notebooks()[1].name
    mine.write_text("my answers")
    assert main(["copy", str(tmp_path)]) == 0
    assert mine.read_text() == "my answers"
    assert (tmp_path / notebooks()[0].name).read_bytes() == notebooks()[0].read_bytes()
    assert "Kept the 1 already there" in capsys.readouterr().out
    assert main(["copy", str(mine)]) == 2
    assert "Cannot use" in capsys.readouterr().err


def test_an_upgrade_names_the_newer_lessons_and_replaces_nothing(tmp_path, capsys):
    main(["copy", str(tmp_path)])
    assert all((tmp_path / "appendix" / path.name).exists() for path in appendices())
    worked, old = (tmp_path / path.name for path in notebooks()[:2])
    for path in (worked, old):
        notebook = nbformat.read(path, 4)
        notebook.cells[1].source = "answer = 42"
        if path == old:
            del notebook.metadata["trialwidgets_edition"]
        nbformat.write(notebook, path)
    before = old.read_bytes()
    main(["copy", str(tmp_path)])
    assert f"Newer lessons exist for 1 of them: {old.name}." in capsys.readouterr().out
    assert old.read_bytes() == before


def test_a_console_that_cannot_write_the_folders_name(tmp_path):
    command = [sys.executable, "-m", "trialwidgets", "copy", str(tmp_path / "Łódź")]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert printed.startswith(b"Copied") and (tmp_path / "Łódź" / notebooks()[0].name).exists()


WINDOWS = """
import os, sys, types
from trialwidgets.course import serving
serving.os = types.SimpleNamespace(name="nt", environ=os.environ)
server = "import time\\ntry: print(flush=True); time.sleep(60)\\n"
server += "except KeyboardInterrupt: time.sleep(1); print('shut down')"
sys.exit(serving.hand_over([sys.executable, "-c", server]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
def test_where_we_must_wait_for_the_server_ctrl_c_lets_it_shut_down():
    program = f"import signal; signal.signal(2, signal.default_int_handler)\n{WINDOWS}"
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", program], **options) as ours:
        ours.stdout.readline()
        time.sleep(0.2)
        os.killpg(ours.pid, signal.SIGINT)  # As a console does.
        assert (ours.stdout.read(), ours.wait()) == ("shut down\n", 0)


def test_sigterm_ends_a_simulation_with_its_workers(tmp_path):
    words = ["simulate", "endogeneity-grid", "--out", str(tmp_path), "--workers", "2"]
    with psutil.Popen([sys.executable, "-m", "trialwidgets", *words]) as run:
        while not list(tmp_path.glob("*.partial/*.csv")):
            assert run.poll() is None
            time.sleep(0.1)
        workers = run.children(recursive=True)
        run.terminate()
        assert len(workers) >= 2 and run.wait(60) == 130
    left = psutil.wait_procs(workers, timeout=5)[1]
    assert [each for each in left if each.status() != psutil.STATUS_ZOMBIE] == []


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
    pages = {path: Page(path) for path in tmp_path.rglob("*.html")}
    names = [path.relative_to(NOTEBOOKS) for path in (*notebooks(), *appendices())]
    assert set(pages) == {
        tmp_path / "index.html",
        *(tmp_path / n.with_suffix(".html") for n in names),
    }
    for path, page in pages.items():
        tags = [tag for tag, _ in page.tags]
        assert "script" not in tags
        assert re.findall(r".{0,20}(?:\$|\\[a-z]{2}).{0,20}", page.prose) == [], path
        if path.name[0].isdigit() and path.parent == tmp_path:
            assert tags.count("math") > 20 and tags.count("img") >= 2 and "nav" in tags
        for link in (attrs["href"] for tag, attrs in page.tags if tag == "a"):
            target, _, anchor = link.partition("#")
            if not link.startswith("https://"):
                there = pages[(path.parent / (target or path.name)).resolve()]
                assert unquote(anchor) in {unquote(x.get("id", "")) for _, x in there.tags}, link
    front = [tag for tag, _ in pages[tmp_path / "index.html"].tags]
    assert front.count("img") == len(catalog.TOPICS)

    (tmp_path / "index.html").write_text("my own front page")
    assert main(["export", str(tmp_path)]) == 2
    assert (tmp_path / "index.html").read_text() == "my own front page"


def test_the_reproduction_page_is_current(capsys):
    main(["scorecard", "--markdown"])
    page = (NOTEBOOKS.parent / "docs" / "reproduction.md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == page, "run: make docs/reproduction.md"


def test_a_cluster_that_starts_late_with_one_thread_does_all_the_work(
    tmp_path, monkeypatch, capsys
):
    def simulate(*, rng, replicates, mean):
        (tmp_path / f"ran-in-{os.getpid()}").touch()
        return pd.DataFrame({"draw": rng.normal(mean, size=replicates)})

    def add_a_worker_once_asked():
        while not cluster.scheduler.clients.keys() - {"fire-and-forget"}:
            time.sleep(0.05)
        cluster.scale(1)

    study = Study("toy", "Draws", [{"mean": mean} for mean in range(12)], simulate, replicates=9)
    monkeypatch.setattr(catalog, "studies", lambda: {"toy": study})
    local = {"n_workers": 0, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address="127.0.0.1:0", **local) as cluster:
        threading.Thread(target=add_a_worker_once_asked, daemon=True).start()
        flags = ["--out", str(tmp_path / "dask"), "--scheduler", cluster.scheduler_address]
        assert main(["simulate", "toy", *flags]) == 0
    assert "Waiting for a worker" in capsys.readouterr().err
    assert list(tmp_path.glob("ran-in-*")) and not (tmp_path / f"ran-in-{os.getpid()}").exists()
    assert main(["simulate", "toy", "--out", str(tmp_path / "one"), "--workers", "1"]) == 0
    pd.testing.assert_frame_equal(study.load(tmp_path / "dask"), study.load(tmp_path / "one"))


def test_a_scheduler_that_does_not_answer_is_named():
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=address), on_cluster(address, timeout=0.3):
        pass
