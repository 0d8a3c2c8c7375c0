"""MLflow with a login, on PostgreSQL and S3. The Compose stack and the local one both run this.

Arguments go to `mlflow server`. Addresses and secrets come from the environment, so that none shows
in a list of processes.
"""

import os
import sys
import tempfile

import boto3
from botocore.config import Config

BUCKET = "mlflow"

_REQUIRED = (
    "MLFLOW_BACKEND_STORE_URI",
    "MLFLOW_S3_ENDPOINT_URL",
    "MLFLOW_AUTH_ADMIN_PASSWORD",
    "MLFLOW_FLASK_SERVER_SECRET_KEY",
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
)
_SETTINGS = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # Background jobs serve only MLflow's LLM features, and cost several processes.
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    # The server relays artifacts, so clients need neither S3's address nor its keys.
    "MLFLOW_ARTIFACTS_DESTINATION": f"s3://{BUCKET}",
}


def create_bucket() -> None:
    """The retries cover an S3 server that is still starting."""
    patient = Config(retries={"mode": "standard", "max_attempts": 10})
    s3 = boto3.client("s3", endpoint_url=os.environ["MLFLOW_S3_ENDPOINT_URL"], config=patient)
    if BUCKET not in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]:
        s3.create_bucket(Bucket=BUCKET)


def write_login_settings() -> str:
    """Keep the accounts in the same database. Returns a file that only its owner can read."""
    database = os.environ["MLFLOW_BACKEND_STORE_URI"].replace("%", "%%")
    with tempfile.NamedTemporaryFile("w", suffix=".ini", delete=False) as file:
        file.write(
            "[mlflow]\n"
            f"database_uri = {database}\n"
            "admin_username = admin\n"
            "default_permission = READ\n"
            # Otherwise every request pays for a deliberately slow password hash.
            "auth_cache_ttl_seconds = 60\n"
        )
    return file.name


def main(arguments: list[str]) -> None:
    """Become the server."""
    if missing := [name for name in _REQUIRED if not os.environ.get(name)]:
        sys.exit(f"Set {', '.join(missing)}. infra/secrets.sh makes the secrets.")
    os.environ.update(_SETTINGS)
    os.environ.setdefault("AWS_DEFAULT_REGION", "us-east-1")
    create_bucket()
    os.environ["MLFLOW_AUTH_CONFIG_PATH"] = write_login_settings()
    server = [sys.executable, "-m", "mlflow", "server", "--app-name", "basic-auth"]
    os.execv(sys.executable, [*server, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
