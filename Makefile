PYTHON ?= python3
BIN := .venv/bin

.PHONY: lab install test sweep lint notebooks bench FORCE

lab: .venv/course-ready
	$(BIN)/trialwidgets lab $(ARGS)

install: .venv/tests-ready

# One thread a worker, since two workers fill two cores.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadscope

test: install
	$(PYTEST) -m "not slow" $(ARGS)

sweep: install
	$(PYTEST) -m slow $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/course-ready
	$(BIN)/python -m trialwidgets.course.refresh $(or $(ARGS),notebooks/*.ipynb notebooks/appendix/*.ipynb)

docs/reproduction.md: .venv/course-ready FORCE
	$(BIN)/trialwidgets scorecard --markdown > $@.new && mv $@.new $@

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/course-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/tests-ready: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@ .venv/course-ready
