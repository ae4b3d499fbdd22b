import tomllib
from importlib import metadata

from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tests.needs import ROOT


def test_every_pin_installs_on_the_oldest_python_that_we_name():
    """If one does not, pip goes on searching for hours, and says nothing."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = project["requires-python"].removeprefix(">=")
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pinned = {canonicalize_name(it.partition("==")[0]) for it in lines}
    installed = [it for it in metadata.distributions() if canonicalize_name(it.name) in pinned]
    assert len(installed) > 50
    wanted = {it.name: it.metadata.get("Requires-Python", "") for it in installed}
    assert {name: it for name, it in wanted.items() if oldest not in SpecifierSet(it)} == {}
