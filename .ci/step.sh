# Sourced by the scripts beside it.

# Names a command and the time so far, and runs it.
step() {
    printf '\n== %s (at %d s of %s)\n' "$*" "$SECONDS" "$0"
    "$@"
}
