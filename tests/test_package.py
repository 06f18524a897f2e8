"""The project as it is installed and read."""

import importlib.metadata
import json
import os
import re
import subprocess
import sys
import urllib.request

from hatchling.builders.wheel import WheelBuilder

import engine
from tests.live import Server
from tests.support import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("assets/**/*.md")]


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "zipfile", "-e", wheel, site], check=True)
    shipped = {path.relative_to(site) for path in site.glob("assets/**/*.*")}
    manual = {
        "assets/manual" / path.relative_to(ROOT) for path in (ROOT / "README.md", *ROOT.glob("docs/**/*.*"))
    }
    assert shipped == {path.relative_to(ROOT) for path in ROOT.glob("assets/**/*.*")} | manual
    (package,) = importlib.metadata.distributions(path=[str(site)])
    assert package.entry_points.names == {"sfn", "sfn-dashboard"}

    (tmp_path / "sites.csv").write_text("name,lat,lon\nA,36.6,-84.2\n")
    entry = package.entry_points["sfn"]
    script = (
        f"import {entry.module} as cli; assert cli.__file__.startswith({str(site)!r}); cli.{entry.attr}()"
    )
    command = [sys.executable, "-c", script, "evaluate", "--sites", "sites.csv", "--json"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert 0 < json.loads(printed)["coverage"] < 1
    with (
        Server(tmp_path, installed=True, start_in=site) as server,
        urllib.request.urlopen(server.url) as page,
    ):
        assert "<title>SFN Planner</title>" in page.read().decode()


def test_the_python_page_runs_and_names_the_whole_interface(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [
        name for name in engine.__all__ if f"`{name}" not in page or not callable(getattr(engine, name))
    ] == []
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    assert len(engine.load_project("out/project.sfn").plan.sites) == 3


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name} links to {name}#{anchor}"


def test_the_models_need_no_import_of_their_own():
    script = "import engine; engine.propagation.p1546.field_strength; engine.propagation.p1812.field_strength"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(engine.propagation, "itm")
