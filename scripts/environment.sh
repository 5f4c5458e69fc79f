# Sourced by the other scripts, with $root set to the checkout.

# Without cached bytecode, every command and every test process would compile NumPy anew.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    for candidate in "${PYTHON:-}" python3 python python3.14 python3.13 python3.12 python3.11; do
        if [ -n "$candidate" ] &&
            "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "fieldox needs Python 3.11 or newer. Install it, or name it: PYTHON=/path/to/python" >&2
    return 1
}

install_into_venv() {
    if ! "$root/.venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python) || return 1
        "$python" -m venv --clear "$root/.venv" || return 1
    fi
    "$root/.venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --editable "$root${1:+[$1]}" || return 1
    # On every core, unlike pip. The tests compile only what they import, which is quicker.
    [ -n "$1" ] || "$root/.venv/bin/python" -m compileall -qq -j 0 -x '/tests/' \
        "$root/.venv/lib" "$root/fieldox" "$root/protocols" "$root/storage" || true
}

# prepare_environment [EXTRA]: make .venv on first use, and again when pyproject.toml changes.
prepare_environment() {
    stamp="$root/.venv/installed-${1:-base}"
    wanted="$(cksum <"$root/pyproject.toml") $root"
    is_ready() { [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; }
    is_ready && return

    # Two first runs at once must not both install. The link names the process that does.
    lock="$root/.venv.lock"
    until ln -s "$$" "$lock" 2>/dev/null; do
        if [ ! -w "$root" ]; then
            echo "Cannot make $root/.venv: the folder is read-only. Copy the checkout elsewhere." >&2
            exit 1
        fi
        kill -0 "$(readlink "$lock")" 2>/dev/null || rm -f "$lock"
        sleep 1
    done
    if ! is_ready; then
        echo "Setting up $root/.venv (once; about a minute)..." >&2
        if ! output=$(install_into_venv "${1:-}" 2>&1); then
            rm -f "$lock"
            printf '%s\nSetting up failed. Mend the cause above and run this again.\n' "$output" >&2
            exit 1
        fi
        echo "$wanted" >"$stamp"
        echo "$wanted" >"$root/.venv/installed-base"
    fi
    rm -f "$lock"
}
