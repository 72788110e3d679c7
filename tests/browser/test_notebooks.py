"""Every notebook, run in real JupyterLab at both of the supported widths."""

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.driver import CUT_OFF, FAULTS, HEIGHT, opened, picture, running, wait_until_idle

SCREEN = 800  # Pixels.
UNRENDERED = r"""() => [...document.querySelectorAll('.jp-RenderedMarkdown')].flatMap(cell => {
    const copy = cell.cloneNode(true);
    const wide = [...cell.querySelectorAll('mjx-container[display] > mjx-math')]
        .filter(math => math.offsetWidth > cell.offsetWidth).map(() => 'wide: ' + cell.innerText);
    const unknown = [...cell.querySelectorAll('mjx-mtext[style*="red"]')].map(e => e.outerHTML);
    copy.querySelectorAll('code, pre, mjx-container').forEach(part => part.remove());
    return [...wide, ...unknown, ...copy.textContent.match(/.{0,30}(\$|\\[a-z]{2}).{0,30}/g) ?? []];
})"""


def assert_nothing_is_broken(page):
    wait_until_idle(page)
    assert page.locator(FAULTS).all_inner_texts() == []
    assert page.get_by_text("Error displaying widget").count() == 0
    assert page.evaluate(UNRENDERED) == []


@pytest.mark.slow
def test_notebook_runs_and_responds(browser, lab, notebook_path):
    if notebook_path.parent.name == "appendix":  # It has no explorers, and nbval runs its cells.
        with opened(browser, lab, f"appendix/{notebook_path.name}", width=1024) as page:
            expect(page.locator(".jp-RenderedHTML table").first).to_be_visible()
            return assert_nothing_is_broken(page)
    with running(browser, lab, notebook_path.name, width=1024) as page:
        if notebook_path.name == "playground.ipynb":
            expect(page.locator(".tw-explorer")).to_have_count(1)
        else:
            saved = nbformat.read(notebook_path, 4)
            outputs = [output for cell in saved.cells for output in cell.get("outputs", [])]
            pictured = [o.data["text/plain"] for o in outputs if "image/png" in o.get("data", {})]
            count = sum(not text.startswith("<Figure") for text in pictured)
            assert count >= 2
            expect(page.locator(".tw-explorer img.tw-picture")).to_have_count(count)

        room = page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer").bounding_box()["height"]
        for explorer in page.locator(".tw-explorer").all():
            title = explorer.locator(".tw-title").inner_text()
            assert picture(explorer).evaluate("e => e.decode().then(() => e.naturalWidth)") > 1000
            assert explorer.evaluate(CUT_OFF) == [], title

        assert page.evaluate(UNRENDERED) == []
        page.set_viewport_size({"width": 1366, "height": 768})
        for explorer in page.locator(".tw-explorer").all():
            assert explorer.evaluate(HEIGHT) <= room, explorer.locator(".tw-title").inner_text()
        for heading in page.get_by_role("heading", name="Going deeper").all():
            top = page.locator(".jp-Notebook .jp-Cell").first.bounding_box()["y"]
            assert (heading.bounding_box()["y"] - top) / SCREEN <= 20.5

        first = page.locator(".tw-explorer:has(.tw-opening .noUi-handle)").first
        before = picture(first).get_attribute("src")
        first.locator(".noUi-handle").first.press("ArrowRight")
        expect(picture(first)).not_to_have_attribute("src", before)
        assert_nothing_is_broken(page)
