#!/usr/bin/env bash
# Installs seedmap and its development tools into a virtual environment, and runs the tests twice, side by
# side: with the kernels as users get them, and with bounds checks. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}

[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --editable '.[dev]'

work=$(mktemp -d)
# With job control the second pass has a process group of its own, and does not ignore Ctrl-C's signal.
set -m
SEEDMAP_CHECKS=1 "$venv/bin/pytest" -q -p no:cacheprovider --basetemp "$work/checked" "$@" \
    </dev/null >"$work/log" 2>&1 &
checked=$!
set +m
trap 'kill -- "-$checked" 2>/dev/null || true; rm -rf "$work"' EXIT

status=0
SEEDMAP_CHECKS=0 "$venv/bin/pytest" -q "$@" || status=$?
wait "$checked" || status=$?
echo "With bounds checks:"
cat "$work/log"
exit "$status"
