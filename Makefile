# Needs only Python 3.11+ and make. Each target first builds what it needs in .venv.

PYTHON ?= python3
VENV ?= .venv
# Test files side by side. Much of their time goes on waiting for Kafka.
JOBS ?= 4
ROUNDS ?= 2
BIN := $(abspath $(VENV))/bin
ifdef DATA
export WEARCAST_DATA := $(abspath $(DATA))
endif
export PATH := $(BIN):$(PATH)

.PHONY: help demo test quick lint soak contracts bench bench-solver bench-savings bench-failures bench-files bench-formats bench-case-study bench-dashboard bench-journal bench-plant bench-refit bench-release bench-review study clean

help:
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "make %-16s %s\n", $$1, $$2}'

demo: $(VENV)/.with-java ## Kafka, a worker and a simulated fleet, and what the advice saved
	@"$(BIN)/wearcast" demo

# The tests start hundreds of processes. Each would compile our source where Python writes no bytecode, and spin up threads.
test quick: export OPENBLAS_NUM_THREADS = 1

test: $(VENV)/.with-dev ## Every test, on real Kafka; ARGS goes to pytest
	"$(BIN)/python" -m compileall -q schemas solver stream_app wearcast
	"$(BIN)/python" -m stream_app.worker.warm_up
	"$(BIN)/pytest" --numprocesses $(JOBS) --dist loadfile --no-loadscope-reorder --commands forked $(ARGS)

quick: $(VENV)/.with-dev ## The tests that are not slow and need no Kafka or other outside program
	"$(BIN)/python" -m compileall -q schemas solver stream_app wearcast
	"$(BIN)/python" -m stream_app.worker.warm_up
	"$(BIN)/pytest" --numprocesses logical --maxprocesses $(JOBS) --dist loadfile --programs none -m "not slow" --quiet -rfE $(ARGS)

lint: $(VENV)/.with-dev ## Style, types and the direction of imports
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

soak: $(VENV)/.with-dev ## About 100 faults for each of ROUNDS
	WEARCAST_SOAK=$(ROUNDS) "$(BIN)/pytest" tests/faults/test_chaos.py tests/stream_app/kafka/test_managed.py $(ARGS)

contracts: $(VENV)/.with-java ## Write the JSON Schemas and the AsyncAPI document again
	"$(BIN)/python" -m schemas.contracts docs/contracts

bench: $(VENV)/.with-bench ## The worker against Kafka Streams and Quix Streams
	"$(BIN)/python" -m tests.benchmarks.race $(ARGS)

bench-solver: ## The solver against QuantEcon
bench-savings: ## The advice against a tuned fixed limit; DATA=FOLDER has the real histories
bench-failures: ## Learning from recorded failures, against a boosting peer; needs DATA=FOLDER
bench-files: ## Reading large files
bench-formats: ## Avro, Protobuf, Sparkplug B and line protocol, beside their libraries' bare decoders
bench-case-study: ## Calibrating and advising on 52 long histories
bench-dashboard: ## The fleet page with 100,000 components
bench-journal: ## What a busy component takes in memory and in the state topic
bench-plant: ## The work list against the optimum and a tuned rule, its spares, and its time; DATA=FOLDER adds real lives
bench-release: ## Large fleets, export and the first commands, beside an earlier release
bench-refit: ## What regular refits make of a wrong model, and of a right one
bench-review: ## How often a right and a wrong model are called stale
bench-solver bench-savings bench-failures bench-files bench-formats bench-case-study bench-dashboard bench-journal bench-plant bench-refit bench-release bench-review: bench-%: $(VENV)/.with-bench
	"$(BIN)/python" -m tests.benchmarks.$(subst -,_,$*) $(ARGS)

study: $(VENV)/.with-java ## The paper's experiments, beside its figures
	"$(BIN)/wearcast" study $(ARGS)

clean: ## Remove the virtual environment
	rm -rf "$(VENV)"

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("wearcast needs Python 3.11 or later: try `make PYTHON=python3.11`.")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.with-%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing wearcast[$*] into $(VENV); the first time takes a minute or two."
	@"$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[java,$*]"
	@touch "$@"
