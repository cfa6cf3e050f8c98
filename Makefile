# uv is used where installed, and otherwise fetched into .tools.
UV := $(shell command -v uv || echo .tools/bin/uv)
RUN := $(UV) run --frozen

.PHONY: run test lint

run: | $(UV)
	$(RUN) --no-dev busyhour serve --demo $(ARGS)

test: | $(UV)
	$(RUN) pytest -n 2 $(ARGS)

lint: | $(UV)
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	$(RUN) lint-imports

.tools/bin/uv:
	python3 -m venv .tools
	.tools/bin/pip install --quiet uv
