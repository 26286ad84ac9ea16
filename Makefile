PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
ACCOUNTS ?= 100000

.PHONY: demo test install lint format hooks mutants simulate messages bench

demo: install
	DATA_DIR="$${DATA_DIR:-var/demo}" $(BIN)/python manage.py demo --port $(PORT)

# Tests marked `postgres` or `slow` need servers or a package index; .ci/run runs them.
test: .venv/test-tools
	$(BIN)/python -m tests.chromium
	$(BIN)/pytest -n auto -m "not postgres and not slow" $(ARGS)

lint: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint templates --check --lint --quiet
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

format: .venv/test-tools
	$(BIN)/ruff check --fix --exit-zero --quiet .
	$(BIN)/ruff format .
	$(BIN)/djlint templates --reformat --quiet || true

hooks: .venv/test-tools
	$(BIN)/pre-commit install

mutants: .venv/test-tools
	$(BIN)/pip install --quiet cosmic-ray==8.9.0
	$(BIN)/python -m tests.mutants $(ARGS)

simulate: .venv/test-tools
	$(BIN)/python -m tests.simulation $(ARGS)

messages: install
	$(BIN)/django-admin makemessages --locale es --no-location --no-wrap --no-obsolete --ignore .venv --ignore var
	msgfmt --check-format locale/es/LC_MESSAGES/django.po --output-file locale/es/LC_MESSAGES/django.mo

bench: install
	$(BIN)/python -m tests.bench.billing --accounts $(ACCOUNTS) $(ARGS)

install: .venv/installed

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Ratesite needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	touch $@

.venv/test-tools: .venv/installed requirements-test.txt
	$(BIN)/pip install --quiet --requirement requirements-test.txt
	touch $@
