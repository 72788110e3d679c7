"""What only a real browser shows: drags, typed values, uploads, downloads and saving."""

import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from tests.browser.driver import (
    control,
    picture,
    running,
    type_in,
    unfold,
    wait_until_idle,
    write_notebook,
)
from trialwidgets.multisite import IndividualDesign

DESIGN = IndividualDesign(J=50, n=20, tau2=0.0225, rho=0.15, r2=0.4)
SLOW = """
import time
from trialwidgets.core.progress import progress
from trialwidgets.ui import Explorer, Slider

def wait(steps):
    for _ in progress(range(steps), "Waiting"):
        time.sleep(0.1)
    return steps

def draw(steps, plot):
    plot.axes(x="x", y="y")
    plot.points(0, steps)

Explorer("Slow", [Slider("steps", "Steps", 1, 1, 9, update="run")], wait, draw, "Took {}.".format)
"""


@pytest.fixture(scope="module")
def page(browser, lab, scratch):
    cells = ["from trialwidgets.multisite import explorers", "explorers.mdes()"]
    write_notebook(scratch / "course" / "try.ipynb", *cells, "explorers.own_data()", SLOW)
    with running(browser, lab, "try.ipynb") as page:
        expect(page.locator(".tw-explorer")).to_have_count(3)
        yield page


@pytest.fixture
def mdes(page):
    explorer = page.locator(".tw-explorer").first
    explorer.get_by_role("button", name="Reset").click()
    unfold(explorer)
    expect(explorer).to_contain_text(
        "With 50 sites of 20, this trial detects a mean effect of 0.14"
    )
    wait_until_idle(page)
    return explorer


def test_the_server_wants_its_token(lab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(lab.split("/lab")[0] + "/api/contents")


@pytest.mark.parametrize(
    ("label", "name", "reached"),
    [
        ("Sites J", "J", 25),  # Steps of 2 down to 30, then of 1.
        ("People per site", "n", 5),
        ("Effect variance", "tau2", 0.06),
        ("Explained by", "r2", 0.25),
        ("Intraclass", "rho", 0.3),
    ],
)
def test_keys_move_a_slider_to_the_right_number(mdes, label, name, reached):
    before = picture(mdes).get_attribute("src")
    for _ in range(15):
        control(mdes, label).locator(".noUi-handle").press(
            "ArrowRight" if reached > getattr(DESIGN, name) else "ArrowLeft"
        )
    moved = DESIGN.replace(**{name: reached})
    assert f"{moved.mdes():.2f}" != f"{DESIGN.mdes():.2f}"
    expect(mdes).to_contain_text(f"{moved.J} sites of {moved.n}, this trial detects")
    expect(mdes).to_contain_text(f"a mean effect of {moved.mdes():.2f} SD")
    expect(picture(mdes)).not_to_have_attribute("src", before)


def test_a_drag_is_live_and_leaves_no_backlog(page, mdes):
    picture(mdes).evaluate(
        """image => { window.frames_seen = 0;
        new MutationObserver(() => window.frames_seen++)
            .observe(image, {attributeFilter: ['src']}) }"""
    )
    size = picture(mdes).bounding_box()
    handle = control(mdes, "Sites J").locator(".noUi-handle")
    handle.hover()
    at = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(at["x"] + 20, at["y"])
    page.wait_for_function("window.frames_seen > 0")  # Still held down.
    page.mouse.move(at["x"] + 300, at["y"], steps=150)
    page.mouse.up()
    at_release = page.evaluate("window.frames_seen")
    expect(mdes).to_contain_text("With 200 sites")
    wait_until_idle(page)
    assert page.evaluate("window.frames_seen") - at_release <= 3
    assert picture(mdes).count() == 1
    assert picture(mdes).bounding_box() == size


def test_typed_values_are_kept_exactly_and_bad_ones_are_explained(page, mdes):
    type_in(mdes, "Sites J", "1000")
    expect(mdes).to_contain_text("With 1,000 sites")
    type_in(mdes, "Effect variance", "0.0312")  # Between two steps of the slider.
    type_in(mdes, "Intraclass", "1.5")
    expect(mdes.locator(".tw-problem")).to_contain_text("rho must be")
    expect(control(mdes, "Intraclass").locator("input")).to_have_value("0.15")
    mdes.get_by_role("button", name="Show code").click()
    expect(mdes.locator("pre")).to_contain_text("J=1000, n=20, tau2=0.0312,")
    mdes.get_by_role("button", name="Show code").click()


def test_numbers_download(page, mdes):
    mdes.get_by_role("button", name="Save").click()
    with page.expect_download() as download:
        mdes.locator("a[download$='.csv']").click()
    assert "Sites J" in download.value.path().read_text(encoding="utf-8-sig")


def test_the_report_downloads_and_opens_alone(browser, page, mdes, tmp_path):
    type_in(mdes, "Sites J", "12")
    expect(mdes).to_contain_text("With 12 sites")
    mdes.get_by_role("button", name="Report").click()
    with page.expect_download() as download:
        mdes.locator("a[download$='.html']").click()
    download.value.save_as(tmp_path / "plan.html")
    plan, asked = browser.new_page(), []
    plan.on("request", lambda request: asked.append(request.url))
    plan.goto((tmp_path / "plan.html").as_uri())
    expect(plan.locator("p").first).to_contain_text(f"{DESIGN.replace(J=12).mdes():.2f}")
    expect(plan.locator("tr", has_text="Intraclass correlation")).to_contain_text("0.15")
    assert plan.locator("img").evaluate("e => e.naturalWidth") > 2000
    assert plan.locator("script").count() == 0
    assert [url for url in asked if not url.startswith(("data:", "file:"))] == []
    plan.close()


def test_upload_of_a_semicolon_windows_file(page):
    explorer = page.locator(".tw-explorer").nth(1)

    def upload(name, content):
        with page.expect_file_chooser() as chooser:
            explorer.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})

    rows = ["école;code;traité;note", "Sévigné <b>;00123;1;12,5", "Besançon;04567;0;1.009,25"]
    upload("écoles.csv", "\r\n".join(rows).encode("cp1252"))
    preview = explorer.locator(".tw-preview")
    expect(preview).to_contain_text("écoles.csv: 2 rows × 4 columns")
    expect(preview).to_contain_text("Windows-1252")
    expect(preview).to_contain_text("semicolon")
    assert preview.locator("td").all_inner_texts()[:4] == ["Sévigné <b>", "00123", "1", "12.5"]

    explorer.get_by_text("How to read the file").click()
    type_in(explorer, "Header line", "False")
    expect(preview).to_contain_text("écoles.csv: 3 rows")

    upload("broken.csv", b"a,b\n1,2\n3,4,5\n6,7\n")
    expect(explorer.locator(".tw-problem")).to_contain_text("broken.csv was not loaded. Line 3")
    expect(preview).to_contain_text("écoles.csv")

    upload("large.csv", b"a,b\n" + b"1234567,1234567\n" * 700_000)  # Above Jupyter's usual 10 MB.
    expect(preview).to_contain_text("700,000 rows")


def test_a_long_run_shows_progress_and_stops(page):
    explorer = page.locator(".tw-explorer").nth(2)
    type_in(explorer, "Steps", "5000")
    expect(explorer).to_contain_text("Press Run")
    explorer.get_by_role("button", name="Run").click()
    expect(explorer.locator(".progress")).to_be_visible()
    explorer.get_by_role("button", name="Stop").click()
    expect(explorer).to_contain_text("Stopped.")
    type_in(explorer, "Steps", "2")
    explorer.get_by_role("button", name="Run").click()
    expect(explorer).to_contain_text("Took 2.")
