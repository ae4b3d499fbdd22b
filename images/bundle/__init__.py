"""The portable bundle: one archive an architecture, which installs with no network."""

from images.bundle.building import build
from images.bundle.targets import ARCHITECTURES
from images.bundle.tools import BuildError

__all__ = ["ARCHITECTURES", "BuildError", "build"]
