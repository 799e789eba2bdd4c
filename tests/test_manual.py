"""The manual's snippets run, and print what it says they print."""

import re
import shlex
from typing import get_args

import pytest

import rareproof
from asymptotics.schemes.recipes import RECIPES
from rareproof.cli.commands import COMMANDS
from simulate.run.warnings import Code
from tests.commandline import run
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def named_in_tables(page, heading):
    """The names in the first column of the tables whose first heading is `heading`."""
    tables = re.findall(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", page.read_text(encoding="utf-8"), re.M)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return [name for cell in cells for name in re.findall(r"`(.+?)`", cell)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_commands_in_the_readme_print_what_it_shows(folder):
    sessions = [part for block in blocks(PAGES[0], "console") for part in block.split("$ rareproof ")[1:]]
    assert sessions
    for session in sessions:
        line, _, shown = session.partition("\n")
        outcome = run(*shlex.split(line))
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert outcome.code == 0 and re.fullmatch(pattern, outcome.text), outcome.out


@pytest.mark.parametrize("page", [PAGES[0], ROOT / "docs" / "python.md"], ids=lambda page: page.name)
def test_the_python_snippets_run(page, folder):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert isinstance(names["model"], rareproof.Model)


def test_the_model_files_in_the_manual_load(folder):
    texts = blocks(ROOT / "docs" / "models.md", "toml")
    for text in texts:
        (folder / "model.toml").write_text(text, encoding="utf-8")
        assert rareproof.check(rareproof.load("model.toml"), "crude").gamma.order > 0
    assert len(texts) == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_every_command_is_in_the_reference():
    reference = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for command in COMMANDS:
        assert f"rareproof {command} " in reference


def test_one_table_has_every_warning_code():
    (codes,) = filter(None, (named_in_tables(page, "code") for page in PAGES))
    assert sorted(codes) == sorted(get_args(Code))


def test_the_tables_of_schemes_name_every_recipe():
    assert sorted(named_in_tables(ROOT / "docs" / "schemes.md", "scheme")) == sorted(RECIPES)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("page", ["architecture.md", "theory.md"])
def test_the_modules_that_a_page_names_exist(page):
    named = re.findall(r"`([\w/]+\.pyi?)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert named and [name for name in named if not (ROOT / name).exists()] == []
