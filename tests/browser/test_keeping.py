"""A reader's work survives saving, reloading the page, and the end of the kernel."""

from base64 import b64decode
from io import BytesIO

import nbformat
import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import (
    NOTEBOOK,
    command,
    opened,
    running,
    type_in,
    unfold,
    wait_until_idle,
    write_notebook,
)
from trialwidgets import multisite
from trialwidgets.multisite import explorers

CELLS = [
    "from trialwidgets import catalog\nfrom trialwidgets.multisite import explorers",
    "explorers.mdes()",
    "explorers.own_data()",
    "catalog.playground()",
]


def saved(page, path):
    command(page, "docmanager:save")
    assert "model_id" not in path.read_text(encoding="utf-8")
    return [cell.outputs[0].data for cell in nbformat.read(path, 4).cells[1:]]


def difference(still, live):
    """The share of a live picture's pixels that a saved still does not have."""
    ours, theirs = (
        np.asarray(Image.open(BytesIO(png)).convert("RGB"), dtype=int)
        for png in (live, b64decode(still["image/png"]))
    )
    return np.mean(np.abs(ours - theirs[: len(ours)]).max(axis=2) > 30)


def test_saving_reloading_and_reopening(browser, lab, scratch):
    path = scratch / "course" / "kept.ipynb"
    write_notebook(path, *CELLS)
    trial = multisite.simulate_trial(multisite.IndividualDesign(J=7, n=10), effect=0.2)
    trial.rename(columns={"treated": "treatment"}).to_csv(path.with_name("mine.csv"), index=False)
    twin = explorers.mdes()
    first = twin.png
    twin.pin()
    twin.set(J=12)

    with running(browser, lab, path.name) as page:
        mdes, own, chosen = (page.locator(".tw-explorer").nth(i) for i in range(3))
        mdes.get_by_role("button", name="Pin").click()
        type_in(mdes, "Sites J", "12")
        type_in(own, "…or a path", "mine.csv")
        page.get_by_role("button", name="Power basics").click()
        expect(mdes).to_contain_text(twin.sentence)
        expect(own).to_contain_text("These 7 sites")
        expect(chosen).to_contain_text("Run the same trial 100 times")
        stills = saved(page, path)
        assert twin.sentence in stills[0]["text/plain"]
        assert "Pinned (faint): With 50 sites" in stills[0]["text/plain"]
        assert difference(stills[0], twin.png) < 0.0005 < difference(stills[0], first)
        assert "These 7 sites" in stills[1]["text/plain"]
        assert "mine.csv" in stills[1]["text/plain"]
        assert stills[2]["text/plain"].startswith("Run the same trial 100 times")

        page.reload()
        expect(mdes).to_contain_text("With 12 sites")
        type_in(mdes, "Sites J", "30")
        expect(mdes).to_contain_text("With 30 sites")
        assert "With 30 sites" in saved(page, path)[0]["text/plain"]
        unfold(mdes)  # Only now are these controls sent.
        type_in(mdes, "Intraclass correlation ρ", "0.5")
        twin.set(J=30, rho=0.5)
        expect(mdes).to_contain_text(twin.sentence)

        type_in(mdes, "Sites J", "31")
        expect(mdes).to_contain_text("With 31 sites")
        page.evaluate(f"{NOTEBOOK}.sessionContext.restartKernel()")
        wait_until_idle(page)
        assert "With 31 sites" in saved(page, path)[0]["text/plain"]
        page.reload()
        only_pictures(page)

    with opened(browser, lab, path.name) as page:
        only_pictures(page)
        assert "With 31 sites" in saved(page, path)[0]["text/plain"]


def only_pictures(page):
    expect(page.locator(".jp-RenderedImage img")).to_have_count(3)
    assert page.locator(".jupyter-widgets").count() == 0
    assert page.get_by_text("model not found").count() == 0
