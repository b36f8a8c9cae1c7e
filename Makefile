PYTHON ?= python3
ARGS ?= --model epq_preservation
# A folder of real sales for `make bench`. docs/forecast.md lists the files.
SALES ?=

VENV_PYTHON := .venv/bin/python
# Stamps are written only after pip succeeds, so a failed install is tried again.
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
INSTALL := $(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
# Or the first `policy` or `order` would spend up to half a minute on it.
COMPILE := $(VENV_PYTHON) -m perishopt._daily
MDPAX := .venv/mdpax/.installed
LINT := $(VENV_PYTHON) -m ruff check && $(VENV_PYTHON) -m ruff format --check \
	&& $(VENV_PYTHON) -c 'from importlinter.cli import lint_imports_command as lint; lint()' --no-logo \
	&& $(VENV_PYTHON) -m mypy
PYTEST := OMP_NUM_THREADS=1 $(VENV_PYTHON) -m pytest -n auto --dist worksteal
# A cross-section of every layer, for `make check` to run in under a minute.
QUICK_TESTS := tests/io/tables tests/cycles/checks/replay tests/cycles/checks/papers/test_cross_check.py \
	tests/formulations/test_plain_models.py tests/io/sales/test_history.py tests/cycles/catalogue/test_files.py \
	tests/daily/policy/test_parameters.py tests/commands/test_api.py tests/commands/test_docstrings.py \
	tests/project/test_released.py tests/project/test_stored_files.py
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'

.PHONY: solve lint check test bench
.NOTPARALLEL:

solve: $(INSTALLED)
	@$(VENV_PYTHON) solve.py $(ARGS)

lint: $(INSTALLED_DEV)
	$(LINT)

check: lint
	$(PYTEST) $(QUICK_TESTS)

# One core compiles and finds a browser while the other lints.
test: $(INSTALLED_DEV)
	@{ $(COMPILE) && $(VENV_PYTHON) tests/support/browser.py; } & \
		$(LINT); linted=$$?; wait $$! && exit $$linted
	$(PYTEST)

bench: $(INSTALLED_DEV) $(MDPAX)
	@$(COMPILE)
	$(VENV_PYTHON) -m benchmarks.solving --out reports/solving.md
	$(VENV_PYTHON) -m benchmarks.ordering --out reports/ordering.md
	$(VENV_PYTHON) -m benchmarks.shop --out reports/shop.md
	$(VENV_PYTHON) -m benchmarks.catalogue --out reports/benchmark.md
	$(if $(SALES),$(VENV_PYTHON) -m benchmarks.real_sales "$(SALES)")

$(INSTALLED): pyproject.toml constraints.txt
	@$(prepare)
	@$(INSTALL) . >&2
	@$(COMPILE)
	@touch $@

$(INSTALLED_DEV): pyproject.toml constraints.txt
	@$(prepare)
	@$(INSTALL) '.[dev]' >&2
	@touch $(INSTALLED) $@

$(MDPAX): benchmarks/ordering/mdpax.txt
	$(VENV_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement $<
	@touch $@

# A .venv that is missing, half made or too old is made afresh.
define prepare
rm -f $(INSTALLED) $@; \
if ! { $(VENV_PYTHON) $(IS_RECENT) && $(VENV_PYTHON) -m pip --version; } >/dev/null 2>&1; then \
	$(PYTHON) $(IS_RECENT) 2>/dev/null || { \
		echo "perishopt needs Python 3.11 or newer, but '$(PYTHON)' is $$($(PYTHON) --version 2>/dev/null || echo missing)." \
			"Name a newer one: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; \
		exit 1; }; \
	$(PYTHON) -m venv --clear .venv >&2 || exit 1; \
fi; \
echo "Installing into .venv ..." >&2
endef
