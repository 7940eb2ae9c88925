# Each target installs the Debian packages that it lacks.

PREFIX ?= /usr/local
DESTDIR ?=
# A folder of programs that are built already, for `install`.
PROGRAMS ?=
# The folder of real screens, EDIDs, colorimeter files and light logs that `test-data` reads.
DATA ?= ../shared/data
# The tarball of vendored crates brings this file.
CARGO_FLAGS = --release --locked $(if $(wildcard vendor/config.toml),--config vendor/config.toml --offline)

.PHONY: build build-deps install install-daemon install-settings uninstall deb dist demo test test-data test-cases test-app test-vm bench lint

build: build-deps
	cargo build $(CARGO_FLAGS)

build-deps:
	@scripts/need gcc gettext python3-markdown pkg-config libudev-dev libgbm-dev libpipewire-0.3-dev libclang-dev libgirepository1.0-dev

install: install-daemon install-settings

# `make && sudo make install` works although root has no cargo.
install-daemon:
	if [ -z "$(PROGRAMS)" ] && command -v cargo >/dev/null; then $(MAKE) build; fi
	packaging/install "$(or $(PROGRAMS),target/release)" "$(DESTDIR)" "$(PREFIX)"

install-settings:
	packaging/install-settings "$(DESTDIR)" "$(PREFIX)"

uninstall:
	packaging/uninstall "$(DESTDIR)" "$(PREFIX)"

deb: build
	packaging/build-deb

dist:
	packaging/dist target/dist

demo: build
	@scripts/need dbus-daemon
	target/release/nitsctl demo $(ARGS)

test: build-deps
	@sed 's/#.*//' tests/packages/* | xargs scripts/need
	cargo test $(CARGO_FLAGS)

test-data: build
	@set -e; for check in tests/data-checks/*; do echo "-- $$check"; $$check target/release/nitsctl "$(DATA)"; done

test-cases: build
	tests/field-cases "$(DATA)/.."

test-app: build
	tests/settings/run

test-vm: build
	tests/vm/run $(ARGS)
	$(if $(filter all,$(ARGS)),tests/release)

bench: build
	@set -e; for bench in benches/*.sh; do echo "-- $$bench"; $$bench; done

lint: build-deps
	scripts/lint
