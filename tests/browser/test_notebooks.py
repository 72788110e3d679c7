"""Every notebook, run in real JupyterLab at the narrower of the two supported widths."""

import nbformat
from playwright.sync_api import expect

from tests.browser.driver import FAULTS, picture, running, wait_until_idle

UNRENDERED = r"""() => [...document.querySelectorAll('.jp-RenderedMarkdown')].flatMap(cell => {
    const copy = cell.cloneNode(true);
    const wide = [...cell.querySelectorAll('mjx-container[display] > mjx-math')]
        .filter(math => math.offsetWidth > cell.offsetWidth).map(() => 'wide: ' + cell.innerText);
    const unknown = [...cell.querySelectorAll('mjx-mtext[style*="red"]')].map(e => e.outerHTML);
    copy.querySelectorAll('code, pre, mjx-container').forEach(part => part.remove());
    return [...wide, ...unknown, ...copy.textContent.match(/.{0,30}(\$|\\[a-z]{2}).{0,30}/g) ?? []];
})"""
CUT_OFF = """explorer => [...explorer.querySelectorAll('label, button')]
    .filter(part => part.offsetParent && part.scrollWidth > part.clientWidth + 1)
    .map(part => part.textContent)"""
HEIGHT = """explorer => explorer.querySelector('.tw-picture').getBoundingClientRect().bottom
    - explorer.querySelector('.tw-controls').getBoundingClientRect().top"""


def test_notebook_runs_and_responds(browser, lab, notebook_path):
    with running(browser, lab, notebook_path.name, width=1024) as page:
        if notebook_path.name == "playground.ipynb":
            expect(page.locator(".tw-explorer")).to_have_count(1)
        else:
            saved = nbformat.read(notebook_path, 4)
            outputs = [output for cell in saved.cells for output in cell.get("outputs", [])]
            pictured = [o.data["text/plain"] for o in outputs if "image/png" in o.get("data", {})]
            count = sum(not text.startswith("<Figure") for text in pictured)
            assert count >= 3
            expect(page.locator(".tw-explorer img.tw-picture")).to_have_count(count)

        for explorer in page.locator(".tw-explorer").all():
            title = explorer.locator(".tw-title").inner_text()
            assert picture(explorer).evaluate("e => e.decode().then(() => e.naturalWidth)") > 1000
            assert explorer.evaluate(CUT_OFF) == [], title
            assert explorer.evaluate(HEIGHT) <= 620, f"{title} does not fit a 768-pixel screen"

        first = page.locator(".tw-explorer:has(.noUi-handle)").first
        before = picture(first).get_attribute("src")
        first.locator(".noUi-handle").first.press("ArrowRight")
        expect(picture(first)).not_to_have_attribute("src", before)
        wait_until_idle(page)
        assert page.locator(FAULTS).all_inner_texts() == []
        assert page.get_by_text("Error displaying widget").count() == 0
        assert page.evaluate(UNRENDERED) == []
