import argparse
import sys

from images.bundle import ARCHITECTURES, BuildError, build


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m images.bundle", description="Writes dist/tasuki-VERSION-ARCH.tar.gz."
    )
    parser.add_argument("--arch", nargs="+", action="extend", choices=ARCHITECTURES)
    for architecture in parser.parse_args().arch or ARCHITECTURES:
        print(f"Building for {architecture}", file=sys.stderr)
        try:
            archive = build(architecture)
        except (BuildError, OSError) as error:
            sys.exit(f"No bundle for {architecture}: {error}")
        print(archive)


if __name__ == "__main__":
    main()
