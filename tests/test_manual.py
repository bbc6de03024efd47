"""The manual says only what is so."""

import importlib
import re

import pytest

from tests.support.cells import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_name_of_the_public_api_is_where_the_manual_says():
    manual = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(cell[\w.]+)` \| (.*?) \|", manual, re.MULTILINE)
    assert len(rows) >= 8
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(importlib.import_module(module).__all__)
        assert all(
            hasattr(importlib.import_module(module), n) for n in re.findall(r"`(\w+)`", names)
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
