"""``trialwidgets app``, as a visitor sees it."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import CUT_OFF, FAULTS, control, picture, serve, type_in, unfold
from trialwidgets.catalog import guide


@pytest.fixture(scope="module")
def address(scratch):
    with serve(scratch, "app") as address:
        yield address


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    yield page
    page.close()


def test_it_opens_on_the_planner_and_its_address_reopens_a_what_if(page, address):
    page.goto(address)
    explorer = page.locator(".tw-explorer")
    expect(explorer).to_contain_text("40 schools of 60 pupils detect")
    assert "import" not in page.locator("body").inner_text()
    assert page.locator("a[href*='.ipynb']").count() == 0
    box = explorer.bounding_box()
    assert box["width"] > 900 and box["x"] + box["width"] > 1300

    unfold(explorer)
    type_in(explorer, "ICC of schools", "0.2")
    type_in(explorer, "R² for schools", "0.6")
    control(explorer, "What do you want").locator("select").select_option("Schools in all")
    expect(explorer).to_contain_text("Recruit 76 schools")
    expect(page).to_have_url(re.compile("find=schools.*school_icc=0.2&school_r2=0.6"))
    page.reload()
    expect(explorer).to_contain_text("Recruit 76 schools")

    page.set_viewport_size({"width": 390, "height": 800})
    assert explorer.bounding_box()["width"] <= 390
    assert page.locator(".tw-playground").evaluate("e => e.scrollWidth <= e.clientWidth + 1")
    assert page.request.get(address + "voila/files/00_start_here.ipynb").status in (403, 404)


def test_a_question_finds_an_explorer_which_takes_no_path(page, address):
    page.goto(address + "?explorer=multisite.own_data&data=course/secret.csv")
    explorer = page.locator(".tw-explorer")
    expect(explorer.locator(".tw-problem")).to_contain_text("data must be one of")
    expect(explorer.get_by_role("button", name="Upload a file")).to_be_visible()
    assert "path" not in explorer.inner_text()
    page.get_by_placeholder("Search").fill("which dose next?")
    page.get_by_text("Which dose should the next patients get?").click()
    expect(explorer).to_contain_text("Where should the next cohort go?")


@pytest.mark.slow
def test_every_explorer_opens_within_one_screen(page, address):
    page.goto(address)
    explorer, faults = page.locator(".tw-explorer"), []
    for topic, entry in guide().items():
        page.locator(".tw-menu").get_by_role("button", name=entry["heading"]).click()
        for name, question in entry["questions"].items():
            page.locator(".tw-questions").get_by_text(question, exact=True).click()
            expect(page).to_have_url(re.compile(rf"explorer={topic}\.{name}$"))
            expect(page.locator(".tw-stage")).not_to_contain_text("Preparing")
            expect(explorer).to_have_count(1)
            picture(explorer).evaluate("e => e.decode()")
            foot = picture(explorer).evaluate("e => e.getBoundingClientRect().bottom + scrollY")
            found = [f"ends at {foot}"] * (foot > 768) + explorer.evaluate(CUT_OFF)
            faults += [
                f"{topic}.{name}: {x}" for x in found + page.locator(FAULTS).all_inner_texts()
            ]
    assert faults == []
