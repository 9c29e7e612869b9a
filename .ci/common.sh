# What `run` and `full` share. They source it at the top of the checkout.

# Every crate's build goes into one folder, so that the crates share their dependencies.
export CARGO_TARGET_DIR=$PWD/target
# A build that is made once, on few cores, takes least work this way. A panic still names its line.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_CODEGEN_UNITS=1

scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT

# Names a command and the time so far, and runs it.
step() {
    printf '\n== %s (at %d s)\n' "$*" "$SECONDS"
    "$@"
}

# Starts a step beside the following ones, as one at a time leaves cores idle.
start() {
    printf '\n== %s (started at %d s)\n' "$*" "$SECONDS"
    "$@" >"$scratch/started" 2>&1 &
    started=$!
}

# Waits for the step that was started, shows its output, and fails if it did.
finish() {
    local status=0
    wait "$started" || status=$?
    cat "$scratch/started"
    return "$status"
}

# Runs the named ignored tests of one test target, and fails unless exactly those ran.
ignored_tests() {
    local target=$1
    shift
    cargo test --locked "$target" -- --ignored --exact "$@" | tee "$scratch/report"
    grep -q "test result: ok. $# passed" "$scratch/report"
}

# zstd, xz and libsais are C.
install_compilers() {
    if ! command -v cc >/dev/null; then
        apt-get update
        apt-get install -y build-essential
    fi
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
}

# git, ripgrep and patch give the answers that ours must equal. The Python tests make a network
# namespace, and need the package's extra `test`.
install_test_tools() {
    if ! command -v git rg patch ip unshare python3 | wc -l | grep -qx 6 || ! python3 -c 'import ensurepip'; then
        apt-get update
        apt-get install -y git ripgrep patch iproute2 util-linux python3 python3-venv
    fi
    python3 -m venv "$scratch/tools"
    python3 - >"$scratch/requirements" <<'END'
import tomllib
with open("python/pyproject.toml", "rb") as file:
    print(*tomllib.load(file)["project"]["optional-dependencies"]["test"], sep="\n")
END
    "$scratch/tools/bin/pip" install --quiet --no-compile maturin ruff mypy --requirement "$scratch/requirements"
}

# The wheel shares its dependencies with the crate's tests, so it is no release build. Optimizing
# our own crates would take longer than the Python tests gain by it.
export MATURIN_PEP517_ARGS="--profile dev --config profile.dev.package.annals.opt-level=0 --config profile.dev.package.annals-db.opt-level=0"

install_wheel() {
    maturin build $MATURIN_PEP517_ARGS --locked --manifest-path python/Cargo.toml --out "$scratch/dist"
    pip install --quiet --no-deps "$scratch"/dist/*-abi3-*.whl
}
