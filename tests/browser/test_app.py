"""``trialwidgets app``, as a visitor sees it."""

from playwright.sync_api import expect

from tests.browser.driver import CUT_OFF, FAULTS, control, picture, serve
from trialwidgets.catalog import HEADINGS, explorers


def test_the_app(browser, tmp_path):
    with serve(tmp_path, "app") as address:
        page = browser.new_page(viewport={"width": 1024, "height": 768})
        page.goto(address)
        explorer = page.locator(".tw-explorer")
        expect(explorer).to_contain_text("With 50 pupils per arm")
        assert "import" not in page.locator("body").inner_text()
        assert page.locator("a[href*='.ipynb']").count() == 0

        before = picture(explorer).get_attribute("src")
        control(explorer, "Pupils per arm").locator(".noUi-handle").press("ArrowRight")
        expect(explorer).to_contain_text("With 52 pupils per arm")
        expect(picture(explorer)).not_to_have_attribute("src", before)

        for heading in reversed(list(HEADINGS.values())[1:]):
            title = explorer.locator(".tw-title").inner_text()
            page.get_by_role("button", name=heading).click()
            expect(explorer.locator(".tw-title")).not_to_have_text(title, use_inner_text=True)
            expect(picture(explorer)).to_be_visible()
            assert page.locator(FAULTS).all_inner_texts() == []

        menu = page.locator("select").first
        menu.select_option(index=menu.locator("option").count() - 1)
        expect(explorer.get_by_role("button", name="Upload a file")).to_be_visible()
        assert "path" not in explorer.inner_text()
        assert page.request.get(address + "voila/files/00_start_here.ipynb").status in (403, 404)
        page.close()


def test_every_explorer_opens_within_one_screen(browser, tmp_path):
    with serve(tmp_path, "app") as address:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(address)
        explorer, menu, faults, seen = (
            page.locator(".tw-explorer"),
            page.locator("select").first,
            [],
            "",
        )
        for topic, heading in HEADINGS.items():
            page.get_by_role("button", name=heading).click()
            for index in range(len(explorers(topic))):
                if index:
                    menu.select_option(index=index)
                expect(explorer.locator(".tw-title")).not_to_have_text(seen, use_inner_text=True)
                expect(picture(explorer)).to_be_visible()
                picture(explorer).evaluate("e => e.decode()")
                seen = explorer.locator(".tw-title").inner_text()
                foot = picture(explorer).evaluate("e => e.getBoundingClientRect().bottom")
                faults += [f"{seen} ends at {foot}"] * (foot > 768) + explorer.evaluate(CUT_OFF)
        assert faults == []
        page.close()
