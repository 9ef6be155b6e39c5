PYTHON ?= python3
BIN := .venv/bin
R_HOME_LIBRARY := $(CURDIR)/build/r
export R_LIBS := $(R_HOME_LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export RETICULATE_PYTHON := $(CURDIR)/$(BIN)/python
ifneq ($(wildcard ../shared/data),)
export BIADMM_DATA ?= $(abspath ../shared/data)
endif
export BIADMM_REQUIRE_ENGINE := 1

.PHONY: demo test lint test-python test-r validate benchmark r-tools r-install vignette test-pandas-3 test-minimum test-latest test-windows test-current-r site quick

demo: .venv/installed
	$(BIN)/python scripts/demo_data.py demo-output
	$(BIN)/biadmm demo-output/wine.csv --joint --metadata demo-output/cultivar.csv \
		-o demo-output --overwrite

test: lint site test-r test-python test-pandas-3

# What a contributor can wait for: Python's linters, and the tests of the core.
quick: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 -m "not slow" tests/solvers/test_optimality.py tests/results/test_results.py \
		tests/automatic/test_sample_clusters.py tests/api/test_inputs.py tests/problem

lint: .venv/tools r-install build/js/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	Rscript scripts/lint.R
	build/js/node_modules/.bin/eslint pybiadmm/_report

test-python: .venv/tools r-install
	$(BIN)/pytest -n 2 --dist loadfile

# anndata holds .venv at pandas 2, so pandas 3 is laid over it for the tests that read tables.
test-pandas-3: .venv/tools
	[ -d build/pandas-3 ] || $(BIN)/pip install --quiet --no-deps --target build/pandas-3 'pandas>=3'
	PYTHONPATH=build/pandas-3 $(BIN)/pytest -q -n 2 -m "not slow" -k "not overlaps" tests/api/test_inputs.py \
		tests/api/test_platforms.py tests/cli tests/figures tests/findings/test_findings.py \
		tests/io/test_orientation.py tests/prepare/test_names.py tests/problem tests/results

test-r: .venv/installed r-tools
	scripts/check-r.sh

validate: .venv/tools r-install
	$(BIN)/python tests/crosscheck.py

# The quick part of the suite, at the least versions that the engine declares.
test-minimum:
	$(PYTHON) -m venv build/minimum
	sed 's/>=/==/' r-package/inst/engine/requirements.txt >build/minimum/pins.txt
	build/minimum/bin/pip install --quiet -r build/minimum/pins.txt --editable '.[minimum]'
	build/minimum/bin/pytest -n 2 --ignore tests/bridge/test_crosscheck.py -m "not slow"

# An install from a folder builds no vignette, so a built one is kept.
vignette: .venv/installed r-install
	cp r-package/vignettes/*.Rmd r-package/inst/doc/
	cd r-package/inst/doc && Rscript -e 'for (name in dir(pattern = "Rmd$$")) tools::buildVignette(name)'

test-latest:
	env -u BIADMM_DATA scripts/check-latest.sh

test-windows: .venv/installed
	scripts/check-windows.sh

test-current-r:
	scripts/check-current-r.sh

# The manual, in build/site. A broken link fails it.
site: .venv/tools r-install
	rm -rf build/docs && cp -r docs build/docs
	Rscript scripts/r-reference.R build/docs/r-reference >/dev/null
	$(BIN)/mkdocs build

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml r-package/inst/engine/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/tools: .venv/installed | r-tools
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

build/js/installed: | r-tools
	npm install --silent --prefix build/js eslint@9 @eslint/js@9 @eslint/css@0.9 globals@16
	touch $@

r-tools:
	@scripts/install-r.sh

r-install: r-tools
	mkdir -p '$(R_HOME_LIBRARY)'
	R CMD INSTALL --library='$(R_HOME_LIBRARY)' r-package
