"""The package as others get it, run far from this checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests import needs


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    out = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", out, needs.ROOT)
    [built] = out.iterdir()
    return built


def test_the_wheel_holds_every_template_style_and_wording(wheel):
    wanted = {
        str(file.relative_to(needs.ROOT))
        for package in ("dtn", "kit")
        for file in (needs.ROOT / package).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        drills = {f"kit/demo/drills/{it.name}" for it in needs.ROOT.glob("playbooks/drills/*")}
        assert {it for it in archive.namelist() if ".dist-info/" not in it} == wanted | drills


def test_the_wheels_own_files_run_the_demo(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    script = "import kit.cli.main as it; print(it.__file__); raise SystemExit(it.main())"
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    shown = run(sys.executable, "-c", script, "demo", cwd=tmp_path, env=env)
    assert shown.startswith(str(tmp_path / "site"))


@pytest.mark.drill
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_into_an_empty_environment_runs_the_demo(wheel, tmp_path, source):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    what = wheel if source == "wheel" else f"git+{needs.ROOT.as_uri()}"
    run(sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python", "install", what)
    assert "/signage" in run(tmp_path / "env/bin/tasuki", "demo", "--headless", cwd=tmp_path)
