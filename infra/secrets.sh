#!/usr/bin/env bash
# Writes new random secrets, as NAME=value lines, to a file that only its owner can read.
# The default is .env beside compose.yaml, where Compose looks for it.
set -euo pipefail
file="${1:-$(dirname "$0")/.env}"
if [ -e "$file" ]; then
    echo "$file exists and is kept: a database that was made with it needs its passwords." >&2
    exit 0
fi
umask 077
for name in RAY_AUTH_TOKEN MLFLOW_TRACKING_PASSWORD MLFLOW_FLASK_SERVER_SECRET_KEY \
    POSTGRES_PASSWORD AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY; do
    # Hexadecimal needs no quoting in a shell, a URL or YAML. Some S3 servers cap an id at 20 digits.
    bytes=20
    [ "$name" != AWS_ACCESS_KEY_ID ] || bytes=10
    echo "$name=$(od -An -v -N "$bytes" -tx1 /dev/urandom | tr -d ' \n')"
done > "$file"
