PYTHON ?= python3
BIN := .venv/bin
# The machine's own pip fills the environment: Debian ships Python without ensurepip.
PIP := $(PYTHON) -m pip --python $(BIN)/python --disable-pip-version-check
# One more than the cores, since many tests wait for a process or a browser.
WORKERS ?= $(shell expr $$(nproc) + 1)
# Slow tests that a target of their own runs.
OWN_TARGETS := broadcast/test_ews_hour.py images node/test_simulation.py soak test_installing.py

.PHONY: install demo test test-packages test-caches lint bench soak fuzz simulation false-alarms install-drill slow-test bundle bundle-drill image image-drill playbooks wheel reference screenshots pins clean

install: .venv/installed

demo: .venv/installed
	@$(BIN)/tasuki demo

test:
	@# Side by side: each of these uses one core, or waits for a download.
	@$(MAKE) --no-print-directory -j 3 lint test-packages test-caches
	@# A killed process loses no unsynced write, so no test here needs to wait for the disk.
	$$(command -v eatmydata) $(BIN)/pytest -n $(WORKERS) --dist worksteal

test-packages:
	@sh scripts/install-test-packages

# Each worker imports every test, and the environment may forbid it to cache. A test that cannot
# be collected is reported by the run itself.
test-caches: .venv/installed-dev
	@$(BIN)/python -m compileall -q dtn kit
	@PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --collect-only >/dev/null || true

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: .venv/installed-dev
	@sh scripts/install-test-packages nncp syncthing
	$(PIP) install --quiet --no-deps recordlinkage==0.16
	$(BIN)/python -m tests.bench

soak: .venv/installed-dev
	@sh scripts/install-test-packages
	$(BIN)/python -m tests.soak
	$(BIN)/pytest -m drill tests/soak

fuzz: .venv/installed-dev
	$(BIN)/python -m tests.fuzz

simulation: .venv/installed-dev
	$(BIN)/pytest -n auto -m drill tests/node/test_simulation.py

false-alarms: .venv/installed-dev
	@sh scripts/install-test-packages
	$(BIN)/pytest -m drill tests/broadcast/test_ews_hour.py

install-drill: .venv/installed-dev
	$(BIN)/pytest -m drill tests/test_installing.py

slow-test: .venv/installed-dev
	@sh scripts/install-test-packages
	$(BIN)/pytest -n 2 -m drill tests $(addprefix --ignore tests/,$(OWN_TARGETS))

bundle: .venv/installed-dev
	$(BIN)/python -m images.bundle

bundle-drill: bundle
	$(BIN)/pytest -m drill tests/images/test_bundle_drill.py

image: .venv/installed-dev
	@sh scripts/install-test-packages mmdebstrap
	$(BIN)/python -m images.system

image-drill: image
	@sh scripts/install-test-packages curl ovmf qemu-system-x86
	$(BIN)/pytest -n 2 --dist worksteal -m drill tests/images/test_image_drill.py

playbooks: .venv/installed-dev
	$(BIN)/python -m scripts.print_playbooks dist/playbooks

wheel: .venv/installed-dev
	$(BIN)/python -m build --wheel --no-isolation

reference: .venv/installed
	$(BIN)/python scripts/command_reference.py > docs/commands.md

screenshots: .venv/installed-dev
	$(BIN)/python -m scripts.draw_screenshots
	$(BIN)/python -m scripts.draw_pages
	$(BIN)/python -m scripts.draw_diagrams
	$(BIN)/python -m scripts.draw_playbook_screens

pins:
	rm -rf .venv
	$(PYTHON) -m venv --without-pip .venv
	$(PIP) install --quiet --editable '.[dev,piper,voice]' pip
	$(PIP) list --format=freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

.venv/pyvenv.cfg:
	$(PYTHON) -m venv --without-pip .venv

.venv/installed: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(PIP) install --quiet --constraint constraints.txt --editable '.[voice]' pip
	@touch $@

.venv/installed-dev: .venv/installed
	$(PIP) install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
