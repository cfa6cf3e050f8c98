# uv is used where installed, and otherwise fetched into .tools. The test of the wheel uses it too.
export UV := $(shell command -v uv || echo $(CURDIR)/.tools/bin/uv)
RUN := $(UV) run --frozen
# Each is a version that uv can find or fetch, or the path of an interpreter.
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.15

.PHONY: run test test-lowest test-newest lint

run: | $(UV)
	$(RUN) --no-dev busyhour serve --demo $(ARGS)

# Many tests wait for a server, so three keep two cores busy.
test: | $(UV)
	$(RUN) pytest -n 3 $(ARGS)

# The lowest versions that pyproject.toml admits, with the newest test tools that go with them.
# What they in turn depend on is the newest too, and may deprecate what they use.
test-lowest: | $(UV)
	$(UV) venv --quiet --clear --python $(OLDEST_PYTHON) .venv-lowest
	$(UV) pip compile --quiet --python .venv-lowest --resolution lowest-direct --extra workers \
		--no-deps --no-annotate pyproject.toml > .venv-lowest/versions.txt
	$(UV) pip install --quiet --python .venv-lowest --editable ".[workers]" --group test \
		--constraints .venv-lowest/versions.txt
	.venv-lowest/bin/pytest -n 3 -W ignore::DeprecationWarning $(ARGS)

test-newest: | $(UV)
	$(UV) venv --quiet --clear --python $(NEWEST_PYTHON) .venv-newest
	$(UV) pip install --quiet --python .venv-newest --editable ".[workers]" --group test --upgrade
	.venv-newest/bin/pytest -n 3 $(ARGS)

lint: | $(UV)
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy --num-workers 2
	$(RUN) lint-imports

$(CURDIR)/.tools/bin/uv:
	python3 -m venv .tools
	.tools/bin/pip install --quiet uv
