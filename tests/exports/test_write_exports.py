import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from engine.base.atomic import check_writable
from engine.errors import InputError
from engine.io import report
from engine.io.exports import EXPORTS, write_exports
from engine.io.project import load_project
from tests.exports.cases import plain_project


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    for name in EXPORTS:
        (tmp_path / name).write_text(f"earlier {name}")
    return contents(tmp_path)


def test_exports_run_side_by_side_in_threads(tmp_path):
    folders = [tmp_path / "new" / name for name in "ab"]
    with ThreadPoolExecutor(2) as pool:
        written = list(pool.map(lambda folder: write_exports(plain_project(), folder), folders))
    for folder, paths in zip(folders, written, strict=True):
        assert paths == [folder / name for name in EXPORTS]
        assert sorted(os.listdir(folder)) == sorted(EXPORTS)
    assert (folders[0] / "field.tif").read_bytes() == (folders[1] / "field.tif").read_bytes()


def test_a_failure_midway_replaces_no_file(tmp_path, earlier, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(report, "report_html", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_exports(plain_project(), tmp_path)
    assert contents(tmp_path) == earlier


def test_cancelling_replaces_no_file(tmp_path, earlier):
    def cancel(message, share):
        if "geojson" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_exports(plain_project(), tmp_path, progress=cancel)
    assert contents(tmp_path) == earlier


def test_a_folder_in_the_way_replaces_no_file(tmp_path):
    (tmp_path / "sites.csv").write_text("earlier")
    (tmp_path / "project.sfn").mkdir()
    with pytest.raises(InputError, match=r"project\.sfn: a folder has that name"):
        write_exports(plain_project(), tmp_path, ["sites.csv", "project.sfn"])
    assert (tmp_path / "sites.csv").read_text() == "earlier"


def test_with_no_stations_only_the_project_is_exported(tmp_path):
    project = replace(plain_project(), plan=None)
    with pytest.raises(InputError, match="no station"):
        write_exports(project, tmp_path)
    assert load_project(*write_exports(project, tmp_path, ["project.sfn"])).plan is None


def test_an_unknown_export_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no export 'map\.png'"):
        write_exports(plain_project(), tmp_path, ["map.png"])


def test_checking_a_folder_leaves_nothing(tmp_path):
    check_writable(tmp_path / "a" / "b", EXPORTS)
    assert not os.listdir(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="the limit on a name differs")
def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    with pytest.raises(InputError, match="too long"):
        check_writable(tmp_path / ("x" * 300))
