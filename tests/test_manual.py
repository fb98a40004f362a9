import re

import pytest

from tests.cli.reference import PAGE, page
from tests.compatibility.surface import CHOICES, ROOT, commands, model_names, released

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("sitl/*.md")]


def test_the_command_reference_is_current():
    """To bring it up to date, run: python -m tests.cli.reference"""
    assert PAGE.read_text() == page()


def test_every_option_has_help():
    assert [(c.name, p.name) for c in commands().values() for p in c.params if not p.help] == []


@pytest.mark.parametrize(("command", "option"), CHOICES)
def test_the_help_names_every_choice(command, option):
    (text,) = (p.help for p in commands()[command].params if option in p.opts)
    assert set(CHOICES[command, option]) <= set(re.findall(r"[\w-]+", text))


def test_the_manual_names_every_top_key_of_json():
    text = (ROOT / "docs" / "scripting.md").read_text()
    keys = {line.split()[2] for line in released() if line.startswith("json ")}
    assert sorted(key for key in keys if "." not in key and f"`{key}`" not in text) == []


def test_the_manual_names_every_public_type():
    text = (ROOT / "docs" / "python.md").read_text()
    assert sorted(name for name in model_names() if f"`{name}`" not in text) == []


@pytest.mark.parametrize("path", sorted(PAGES), ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", sorted(PAGES), ids=lambda path: str(path.relative_to(ROOT)))
def test_links_to_sections_find_their_heading(path):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", path.read_text())
    assert [(to, at) for to, at in links if at not in anchors(path.parent / (to or path))] == []


def test_the_readme_leads_to_every_page():
    found, waiting = set(), [ROOT / "README.md"]
    while waiting:
        path = waiting.pop().resolve()
        if path.exists() and path not in found:
            found.add(path)
            links = re.findall(r"\]\((?!https?:)([^)#]+\.md)", path.read_text())
            waiting += [path.parent / link for link in links]
    assert sorted(set(PAGES) - found) == []


def test_the_architecture_names_every_package():
    text = (ROOT / "docs" / "architecture.md").read_text()
    packages = (ROOT / "src" / "wrsn_planner" / "wrsn_planner").glob("*/__init__.py")
    assert [p.parent.name for p in packages if f"`{p.parent.name}`" not in text] == []
