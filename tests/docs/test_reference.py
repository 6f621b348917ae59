import re

import pytest

from tapebook.gateway.config.reading import parse_config
from tests.docs.generate import DOCS, PAGES, current_text

ALL_PAGES = sorted([*DOCS.glob("*.md"), *DOCS.parent.glob("*.md")])


@pytest.mark.parametrize("page", PAGES)
def test_the_reference_is_what_the_code_declares(page):
    assert (DOCS / page).read_text() == current_text(page), "run `make docs`"


def test_the_config_example_is_a_whole_config():
    example = re.search(r"```toml\n(.*?)```", (DOCS / "config.md").read_text(), re.S)[1]

    assert parse_config(example).markets["BTCUSDT"].min_amount == "0.001"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    links = [
        (page, page.parent / (path or page.name), anchor)
        for page in ALL_PAGES
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text())
    ]

    broken = [
        (page.name, target.name, anchor)
        for page, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]

    assert links
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (DOCS.parent / "README.md").read_text()

    assert [page.name for page in DOCS.glob("*.md") if f"docs/{page.name}" not in readme] == []
