#!/usr/bin/env bash
# Runs a Ray head on loopback until Ctrl-C. Arguments go to `ray start`, e.g. --dashboard-port 8266.
set -euo pipefail
python="$(cd "$(dirname "$0")/.." && pwd)/.venv/bin/python"
[ -x "$python" ] || python=python3
exec "${PYTHON:-$python}" -m ieegbench.execution.head "$@"
