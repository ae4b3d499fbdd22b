"""What some tests need from outside. Without it they skip, and in CI they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CORPUS = ROOT.parent / "shared" / "corpus"

ADVISORY = "alerts/jma/real/20231009064018_06274659_VTSE41.xml"
LIFT = "alerts/jma/real/20231009120003_08446949_VTSE41.xml"
MAJOR_WARNING = "alerts/jma/sample/32-39_11_02_250206_VTSE41.xml"


def missing(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"missing: {what}", pytrace=False)
    pytest.skip(f"missing: {what}")


def corpus(name=""):
    if not CORPUS.is_dir():
        missing("the corpus of real files, at ../shared/corpus")
    return CORPUS / name


def library(pattern, package):
    return next(Path("/usr/lib").glob(pattern), None) or missing(f"Debian package {package}")


def program(name, package):
    search = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
    return shutil.which(name, path=search) or missing(f"{name} (Debian package {package})")


def slowly(*cases):
    """Further cases of a long test, which are left to `make slow-test`."""
    return [
        pytest.param(*(it if isinstance(it, tuple) else (it,)), marks=pytest.mark.drill)
        for it in cases
    ]
