import re
import subprocess
import sys

import pytest

from kit.words import LANGUAGES
from scripts import print_playbooks
from tests import needs
from tests.printing import A4, sheets

SMALLEST_POINTS = 11


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed") / "手順書 #1"
    print_playbooks.write(folder, needs.program("chromium", "chromium"))
    return folder


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_playbook_is_one_sheet_of_a4(folder, language):
    # Each begins a sheet, so one that ran over would make thirteen.
    assert sheets((folder / f"playbooks-{language}.pdf").read_bytes()) == [A4] * 12


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_type_is_large_and_each_page_has_a_picture_and_nothing_too_wide(
    browser, folder, language
):
    page = browser.new_page(viewport={"width": 711, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    page.goto((folder / language / "all.html").as_uri())
    sizes = page.locator("article *").evaluate_all(
        "all => all.map(it => parseFloat(getComputedStyle(it).fontSize) * 0.75)"
    )
    assert round(min(sizes)) >= SMALLEST_POINTS
    assert page.locator("article:has(img)").count() == 12
    assert page.evaluate("[...document.images].every(it => it.naturalWidth && it.alt)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert "*" not in page.inner_text("body"), "emphasis that Markdown did not take"


def test_a_page_holds_its_own_pictures(folder):
    pages = "".join(it.read_text("utf-8") for it in folder.glob("*/*.html"))
    assert set(re.findall('src="(.{5})', pages)) == {"data:"}


def test_the_form_is_one_sheet_on_its_side(folder):
    assert sheets((folder / "paper-roll.pdf").read_bytes()) == [A4[::-1]]


def links(folder):
    pages = ((it, it.read_text("utf-8")) for it in folder.rglob("*.html"))
    found = (page.parent / it for page, text in pages for it in re.findall('href="(.*?)"', text))
    return {it.resolve() for it in found}


def test_every_file_is_linked_to_and_every_link_leads_to_a_file(folder):
    assert links(folder) | {folder / "index.html"} == set(folder.rglob("*.*"))


def test_without_chromium_it_writes_the_pages_and_says_so(tmp_path):
    command = [sys.executable, "-m", "scripts.print_playbooks", tmp_path]
    done = subprocess.run(
        command, cwd=needs.ROOT, env={"PATH": ""}, capture_output=True, text=True, check=True
    )
    assert "No PDFs" in done.stderr
    assert links(tmp_path) | {tmp_path / "index.html"} == set(tmp_path.rglob("*.*"))
