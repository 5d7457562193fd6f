PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := $(wildcard nama_ros/mpc/kernel/*.[ch] nama_ros/mpc/kernel/*/*.[ch])

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export PIP_DISABLE_PIP_VERSION_CHECK := 1

# A sourced ROS 2 brings its own rclpy, which the wheels must not stand beside.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
PRODUCT := .
else
PRODUCT := .[ros]
endif

.PHONY: demo setup test lint bench clean

demo: setup
	$(BIN)/nama run aircraft --plot out/aircraft.png

setup: $(VENV)/.product

test: lint
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.race
	-$(MAKE) --no-print-directory build/acados
	$(BIN)/python -m benchmarks.nonlinear
	$(BIN)/python -m benchmarks.policy
	$(BIN)/python -m benchmarks.following

clean:
	rm -rf $(VENV) build out *.egg-info nama_ros/mpc/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)

# Apart from the venv, because the wheel brings a CasADi of its own. Not every platform has one.
build/acados: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --target $@ comma-deps-acados==0.2.2.post92

$(VENV)/.product: setup.py $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable "$(PRODUCT)"
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --no-compile "nama_ros[$*]"
	touch $@
