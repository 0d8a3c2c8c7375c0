#!/usr/bin/env bash
# Runs a Ray head, two workers and MLflow on PostgreSQL and S3, on loopback until Ctrl-C. See --help.
set -euo pipefail
infra="$(cd "$(dirname "$0")" && pwd)"
python="$infra/../.venv/bin/python"
[ -x "$python" ] || python=python3
exec "${PYTHON:-$python}" "$infra/local" "$@"
