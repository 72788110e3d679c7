"""Explorers under ipywidgets 7.7, in the classic notebook. ``.ci/host`` builds that host."""

import os

import pytest
from playwright.sync_api import expect

from tests.browser.driver import control, picture, serve, type_in, write_notebook

HOST = os.environ.get("TRIALWIDGETS_HOST")
CELLS = [
    "import ipywidgets; print('version', ipywidgets.__version__)",
    "from trialwidgets.multisite import explorers\nexplorers.mdes()",
    "explorers.own_data()",
    "from trialwidgets import catalog\ncatalog.playground()",
    "from trialwidgets.ui import Explorer, Ticks\n"
    "Explorer('Text', [Ticks('x', 'X', ['<i>a</i>'])], lambda x: 1, lambda *_: None)",
]


@pytest.mark.skipif(not HOST, reason="run .ci/host")
def test_display_tooltips_sliders_and_uploads(browser, tmp_path):
    write_notebook(tmp_path / "old.ipynb", *CELLS)
    with serve(tmp_path, "--allow-root", "--ip=127.0.0.1", program=[HOST, "-m", "notebook"]) as url:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        # This front end first asks the kernel for old widgets, and loses any made meanwhile.
        with page.expect_console_message(lambda said: "jupyter.widget.control" in said.text):
            page.goto(url.replace("/?", "/notebooks/old.ipynb?"))
        page.wait_for_function("Jupyter.notebook.kernel.info_reply.status")
        page.evaluate("Jupyter.notebook.execute_all_cells()")
        expect(page.locator(".tw-explorer")).to_have_count(4, timeout=90_000)
        expect(page.locator(".output_stdout")).to_contain_text("version 7.7")
        mdes, own, planner, text = page.locator(".tw-explorer").all()

        before, sites = picture(mdes).get_attribute("src"), control(mdes, "Sites J")
        assert "schools" in sites.locator("label").first.get_attribute("title")
        sites.locator(".ui-slider-handle").press("ArrowRight")
        expect(mdes).to_contain_text("With 52 sites")
        expect(picture(mdes)).not_to_have_attribute("src", before)
        type_in(mdes, "Sites J", "1000")
        expect(mdes).to_contain_text("With 1,000 sites")

        for rows in (2, 3):  # The same name again, as after a correction.
            with page.expect_file_chooser() as chooser:
                own.get_by_role("button", name="Upload a file").click()
            sent = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"a,b\n" + b"1,2\n" * rows}
            chooser.value.set_files(sent)
            expect(own.locator(".tw-preview")).to_contain_text(f"a.csv: {rows} rows")

        planner.get_by_role("button", name="More settings").click()
        type_in(planner, "ICC of schools", "0.2")
        type_in(planner, "R² for schools", "0.6")
        expect(planner).to_contain_text("0.278 SD")
        expect(text).to_contain_text("<i>a</i>")
        assert page.locator(".output_stderr, .output_error").all_inner_texts() == []
        page.close()
