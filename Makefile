# Each target sets up what it needs in .venv. That requires Python 3.11 or later, and a C compiler.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --no-compile
KERNEL := $(shell find common -name '*.pyx' -o -name '*.px[di]')
PACKAGES := common transmitter receiver channel_emulator shiftmatch
PYTEST := "$(BIN)/pytest" -n auto --maxprocesses 8 --dist worksteal
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
BUILD_REQUIREMENTS := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")

# Byte-compiling every dependency is slow, so Python is left to cache only the modules that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint bench torture sanitize check-package check-lowest

demo: .venv/.product
	@"$(BIN)/shiftmatch" demo $(ARGS)

test: .venv/.test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.test
	$(PYTEST) -m slow $(ARGS)

lint: .venv/.test .venv/.lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	PATH="$(BIN):$$PATH" cython-lint $(KERNEL)
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

bench: .venv/.test .venv/.bench
	"$(BIN)/python" -m benchmarks $(ARGS)

torture: .venv/.test
	"$(BIN)/python" -m tests.link.torture $(ARGS)

# The compiled modules' tests, on a copy that is built with AddressSanitizer and UBSan. Needs gcc.
sanitize: .venv/.test
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R $(PACKAGES) examples tests setup.py pyproject.toml README.md build/sanitize
	cd build/sanitize && CFLAGS="-O1 -g -fno-wrapv $(SANITIZERS)" "$(BIN)/python" setup.py -q build_ext -i -f
	cd build/sanitize && LD_PRELOAD="$$(gcc -print-file-name=libasan.so)" ASAN_OPTIONS=detect_leaks=0 \
		PYTHONMALLOC=malloc "$(BIN)/python" -m pytest -q -n auto --capture=sys --timeout 1200 \
		tests/scheme tests/coding --ignore tests/scheme/test_builds.py

check-package: .venv/.lint
	PYTHON="$(BIN)/python" bash .ci/check-package

check-lowest: .venv/.made
	PYTHON="$(BIN)/python" bash .ci/check-lowest

.venv/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.13")'
	@echo "Creating a virtual environment in .venv ..." >&2
	@$(PYTHON) -m venv .venv
	@touch $@

.venv/.cython: .venv/.made pyproject.toml
	@echo "Installing Cython ..." >&2
	@"$(BIN)/python" -c '$(BUILD_REQUIREMENTS)' >.venv/build-requirements.txt
	@$(PIP) --requirement .venv/build-requirements.txt
	@touch $@

# pip compiles every module. When only Cython sources have changed, setup.py compiles just those affected.
.venv/.product: .venv/.cython setup.py $(KERNEL)
	@if [ -n "$(filter-out $(KERNEL),$?)" ]; then \
		echo "Compiling shiftmatch and installing its dependencies (the longest step; done once) ..." >&2; \
		PYTHONWARNINGS="ignore:Editable installation" $(PIP) --no-build-isolation --editable .; \
	else \
		echo "Recompiling ..." >&2; \
		"$(BIN)/python" setup.py --quiet build_ext --inplace >&2; \
	fi
	@touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: .venv/.product
	@echo "Installing the $* tools ..." >&2
	@$(PIP) 'pip>=25.1'
	@$(PIP) --group $*
	@touch $@
