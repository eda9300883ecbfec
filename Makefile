# Each target sets up what it needs in .venv. Paths stay relative, so spaces in the checkout's path do no harm.

BIN := .venv/bin
MIN_PYTHON := $(shell sed -n 's/^min_python *= *//p' settings.ini)
NEW_ENOUGH := import sys; sys.exit(sys.version_info < tuple(map(int, "$(MIN_PYTHON)".split("."))))
PYTHONS := $(if $(PYTHON),"$(PYTHON)",python3 python3.13 python3.12 python3.11 python)

# A virtual environment holds absolute paths, so its stamp names the folder that it was made in.
VENV := .venv/made-in-$(firstword $(shell pwd -P | cksum))
METADATA := settings.ini setup.py pyproject.toml
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --editable
INSTALL := $(BIN)/python $(PIP_INSTALL)

NOTEBOOKS := $(wildcard nbs/*/*.ipynb nbs/*.ipynb)
# The pages that show stored results. The index comes last.
REPORTS = $(shell grep -lE 'from benchmarks|\.\./results/[a-z]' $(NOTEBOOKS))

.PHONY: help demo test test-dowhy lab export outputs lint docs readme experiments bench check-install
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile
	@echo 'ARGS="..." passes options to demo, test, lab, experiments or bench. PYTHON=... chooses the Python for a new .venv.'

demo: .venv/has-package ## Run Dsep-CP on real data, print the edges and draw out/sachs.png
	$(BIN)/dsepcp demo $(ARGS)

test: .venv/with-test ## Run every notebook and every test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

test-dowhy: .venv/dowhy/ready ## Hand a result to the real DoWhy, by the recipe in the guide
	REQUIRE_DOWHY=1 .venv/dowhy/bin/python -m pytest tests/test_recipes.py -k dowhy

lab: .venv/with-lab ## Open the notebooks in JupyterLab, where a saved edit is the code that runs
	$(BIN)/python tools/lab.py $(ARGS)

export: .venv/with-export ## Write the package from the notebooks
	$(BIN)/python tools/export.py

outputs: export ## Run the notebooks, or only NOTEBOOKS="...", and store their outputs
	@for notebook in $(NOTEBOOKS); do \
	    echo "Running $$notebook"; \
	    $(BIN)/nbdev-test $$notebook --n-workers 0 --save && $(BIN)/nbdev-clean --fname $$notebook || exit 1; \
	done

lint: .venv/with-lint ## Check the style of the notebooks, tests and benchmarks, and the types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/with-docs ## Build the book as a static site: open site/index.html
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

readme: ## Run nbs/index.ipynb and write README.md from it
	@$(MAKE) --no-print-directory outputs NOTEBOOKS=nbs/index.ipynb
	$(BIN)/python tools/readme.py

experiments: export ## Repeat the paper's experiments, and refresh the pages that show results
	$(BIN)/python -m benchmarks.experiments $(ARGS)
	@$(MAKE) --no-print-directory outputs NOTEBOOKS="$(REPORTS)"
	$(BIN)/python tools/readme.py

bench: export .venv/with-bench ## Measure this package against its peers, and refresh those pages
	$(BIN)/python -m benchmarks $(ARGS)
	@$(MAKE) --no-print-directory outputs NOTEBOOKS="$(REPORTS)"
	$(BIN)/python tools/readme.py

check-install: .venv/with-build ## Install the last commit as a user would, from a wheel and from git, and run it
	$(BIN)/python .ci/check_install.py

$(VENV):
	@for python in $(PYTHONS) ""; do "$$python" -c '$(NEW_ENOUGH)' 2>/dev/null && break; done; \
	if [ -z "$$python" ]; then \
	    found=$$("$(or $(PYTHON),python3)" --version 2>&1) || found="none"; \
	    echo "dsepcp_nb needs Python $(MIN_PYTHON) or newer, and found $$found." >&2; \
	    echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python" >&2; \
	    exit 1; \
	elif ls .venv/made-in-* >/dev/null 2>&1; then \
	    echo "The checkout has moved. Making .venv again." >&2; "$$python" -m venv --clear .venv; \
	elif ! $(BIN)/python -m pip --version >/dev/null 2>&1; then \
	    echo "Making .venv with $$("$$python" --version)." >&2; "$$python" -m venv .venv; \
	fi
	@touch $@

.venv/has-package: $(VENV) $(METADATA)
	@echo "Installing the package into .venv. The first time takes a minute or two." >&2
	@$(INSTALL) .
	@touch $@

.venv/with-%: $(VENV) $(METADATA)
	@echo "Installing the package and its '$*' extra into .venv. The first time takes a minute or two." >&2
	@$(INSTALL) ".[$*]"
	@touch $@ .venv/has-package

# DoWhy holds SciPy back, so it is kept apart from the other tests and the benchmarks.
.venv/dowhy/ready: $(VENV) $(METADATA)
	@echo "Installing the package and DoWhy into .venv/dowhy. The first time takes a minute or two." >&2
	@$(BIN)/python -m venv .venv/dowhy
	@.venv/dowhy/bin/python $(PIP_INSTALL) ".[dowhy]"
	@touch $@
