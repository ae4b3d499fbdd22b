import argparse
import os
import sys

from images import bundle
from images.system import building, tools


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m images.system", description="Writes dist/tasuki-VERSION-ARCH.img."
    )
    parser.add_argument("--arch", choices=building.ARCHITECTURES, default="amd64")
    arch = parser.parse_args().arch
    os.umask(0o022)  # root makes what unprivileged users read
    try:
        print(building.build(arch))
    except (tools.BuildError, bundle.BuildError, OSError) as error:
        sys.exit(f"No image for {arch}: {error}")


if __name__ == "__main__":
    main()
