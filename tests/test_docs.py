import re
import runpy
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

import network_files
import open_psa_files
import withstand
from withstand.api import studies
from withstand.api.studies import load
from withstand.study.examples import copy_example
from withstand.workbench.server import Workbench

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_up_to_date():
    writer = runpy.run_path(str(ROOT / "docs/write_reference.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["reference"](), "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_python_page_runs_and_lists_the_whole_api(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    for name in withstand.__all__:
        assert f"`{name}" in text
        assert getattr(withstand, name)


STUDIES = {
    f"{page.name} {number}": block
    for page in PAGES
    for number, block in enumerate(
        re.findall(r"```yaml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    )
    if "\nanalyses:" in block and not re.search(r"\.(csv|xml|xlsx|tif)", block)
}


@pytest.mark.parametrize("name", STUDIES)
def test_whole_studies_in_the_manual_run(name, tmp_path):
    opening = "" if "format:" in STUDIES[name] else "format: 2\ntitle: Manual\n"
    (tmp_path / "study.yaml").write_text(opening + STUDIES[name], encoding="utf-8")
    assert all(result.findings for result in withstand.run(tmp_path).values())


def blocks(text, language):
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def commands(text):
    lines = (line for block in blocks(text, "sh") for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("withstand ")]


@pytest.fixture
def unattended(cli, monkeypatch):
    """The workbench opens its study and its port, but does not wait for a user."""
    monkeypatch.setattr(Workbench, "serve", lambda workbench: workbench._socket.close())
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    return cli


def test_the_tutorial_gives_the_findings_that_it_quotes(unattended, tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    (folder := tmp_path / "eastwell").mkdir()
    book = openpyxl.Workbook()
    book.active.title = "Assets"
    for row in re.findall(r"^\| (.*) \|$", text, re.MULTILINE):
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in row.split(" | ")])
    book.save(folder / "assets.xlsx")
    written = ""
    for step in text.split("\n## "):
        written += "".join(blocks(step, "yaml"))
        (folder / "study.yaml").write_text(written, encoding="utf-8")
        outcomes = [unattended(*command) for command in commands(step)]
        assert [(status, err) for status, _, err in outcomes] == [(0, "")] * len(outcomes)
        said = " ".join(" ".join(each.out for each in outcomes).split())
        for finding in "".join(blocks(step, "text")).split("- ")[1:]:
            assert " ".join(finding.split()) in said


LIGHTER = {
    "resilience": {"analyses.resilience.sensitivity": False},
    "risk": {"analyses.risk.order": 1, "analyses.risk.samples": 100},
    "multihazard": {"analyses.multihazard": {"samples": 100}},
    "recovery": {
        "analyses.recovery": {"samples": 2, "orders": "critical-first", "causes": False},
        "decision.using": None,
    },
}


def lighter(source):
    """With few samples, since it is the commands that are on trial here."""
    study = load(source)
    changes = {"decision.samples": 4, "decision.checks": 2}
    for name, options in study.analyses:
        changes |= LIGHTER.get(name, {}) if options else {}
    if "survey" in study.scenarios:
        changes["scenarios.survey"] = None
    return withstand.vary(study, changes)


def readers_files(folder, data):
    """Those that the manual's commands take the reader to have."""
    copy_example("hydrogen-early", folder / "my-study")
    copy_example("small-town", folder / "my-town")
    town = folder / "my-town/study.yaml"
    town.write_text(town.read_text().replace("restoration: 14 h", "restoration: 8 to 20 h"))
    rows = (f"{hour},storm,power,{0.4 * 0.93**hour:.3f}\n" for hour in range(6, 30))
    (folder / "outages.csv").write_text("time,scenario,subject,outage\n" + "".join(rows))
    chance = "<probabilities>1 0 0 1</probabilities></cpt>"
    plant = network_files.XDSL.replace("<decision", "<cpt").replace("</decision>", chance)
    (folder / "plant.xdsl").write_text(plant, encoding="utf-8")
    for name in "cases.csv", "log.csv":
        (folder / name).write_text("Plan,Pump@1\nact,up\nwait,down\n")
    (folder / "plant.xml").write_text(open_psa_files.EVERY_KIND, encoding="utf-8")
    (folder / "sequences.xml").write_text("<opsa-mef/>")
    shutil.copy(next(data.rglob("pglib_opf_case24_ieee_rts.m")), folder / "case118.m")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p.name != "tutorial.md" and commands(p.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_commands_of_the_manual_run(page, unattended, data, tmp_path, monkeypatch):
    if page.name != "README.md":
        readers_files(tmp_path, data)
    monkeypatch.setattr(studies, "load", lighter)
    for command in commands(page.read_text("utf-8")):
        # No scheduler stands at that address, and a fixed port may be taken.
        command = [{"8000": "0", "tcp://HOST:8786": ""}.get(word, word) for word in command]
        status, _, err = unattended(*command)
        assert status == 0, (command, err)
