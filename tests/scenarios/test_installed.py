"""The demo outside the checkout, from what a user would install."""

import json
import os
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[2]
WHERE = "import sluss, sluss_schemas; print(sluss.__file__, sluss_schemas.__file__)"


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", "--quiet", *arguments)


def built_wheel(folder):
    pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return next(folder.glob("sluss-*.whl"))


def git_url(_):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    return f"git+{ROOT.as_uri()}"


def test_the_wheel_holds_every_file_of_every_package(tmp_path):
    packages = (p for top in ("libs", "services", "schemas") for p in (ROOT / top).glob("sluss*"))
    files = {
        file.relative_to(package.parent).as_posix()
        for package in packages
        for file in package.rglob("*.*")
        if file.suffix != ".pyc"
    }
    with ZipFile(built_wheel(tmp_path)) as wheel:
        assert "sluss/scenarios/uppland/market.toml" in files <= set(wheel.namelist())


@pytest.mark.soak
@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_the_demo_runs_from_an_installed_copy(source, tmp_path):
    site = tmp_path / "site"
    pip("install", "--no-deps", "--target", site, source(tmp_path))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}

    places = run(sys.executable, "-c", WHERE, **options).split()
    summary = json.loads(run(site / "bin" / "sluss", "demo", "--out", "out", "--json", **options))

    assert all(Path(place).is_relative_to(site) for place in places)
    assert summary["trades"]
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").startswith("<!")
