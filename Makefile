PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs wheel pictures bench accuracy reproduce reproduce-quick

demo: .venv/.cli
	$(BIN)/tdfast demo

# Compiling first spares each test process from doing it.
test: .venv/.dev
	$(BIN)/tdfast precompile
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs build/site
	@echo "Open build/site/index.html"

wheel: .venv/.dev
	$(BIN)/python -m scripts.build_wheel dist
	@ls dist/*.whl

pictures: .venv/.dev
	$(BIN)/python -m bench.pictures

# Add PANELS=path/to/panels.npz to time your own panels too.
bench: .venv/.dev
	$(BIN)/pytest -q bench --benchmark-columns=min,median,rounds --benchmark-time-unit=ms

accuracy: .venv/.dev
	$(BIN)/python -m bench.accuracy

# Add SEA_LEVEL=path/to/GMSL_TPJAOS_5.2.txt for the sea-level example.
reproduce reproduce-quick: .venv/.dev
	$(BIN)/python -m bench.reproduce $(if $(filter %-quick,$@),--quick) $(if $(SEA_LEVEL),--sea-level "$(SEA_LEVEL)")

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.cli .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
