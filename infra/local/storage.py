"""The tracking half of the stack: PostgreSQL, an S3 server and MLflow."""

import os
import pwd
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ports import LOOPBACK, Ports, answers
from supervisor import Service, StackError


def tracking_services(
    port: int, ports: Ports, scratch: Path, secrets: dict[str, str], base: dict[str, str]
) -> list[Service]:
    """MLflow on `port`, after what it stores into."""
    if missing := [name for name in ("moto", "psycopg2", "flask_wtf") if not find_spec(name)]:
        raise StackError(f"{missing[0]} is not installed. Run: pip install '.[server]' 'moto[s3]'")
    database_port, s3_port = ports.take(), ports.take()
    password = secrets["POSTGRES_PASSWORD"]
    aws = {name: value for name, value in secrets.items() if name.startswith("AWS_")}
    aws |= {"AWS_EC2_METADATA_DISABLED": "true", "TMPDIR": str(scratch)}
    s3 = Service(
        "s3",
        [sys.executable, "-m", "moto.server", "--host", LOOPBACK, "--port", str(s3_port)],
        base | aws,
        lambda log: answers(s3_port),
    )
    settings = {
        "MLFLOW_BACKEND_STORE_URI": (
            f"postgresql+psycopg2://mlflow:{password}@{LOOPBACK}:{database_port}/postgres"
        ),
        "MLFLOW_S3_ENDPOINT_URL": f"http://{LOOPBACK}:{s3_port}",
        "MLFLOW_AUTH_ADMIN_PASSWORD": secrets["MLFLOW_TRACKING_PASSWORD"],
        "MLFLOW_FLASK_SERVER_SECRET_KEY": secrets["MLFLOW_FLASK_SERVER_SECRET_KEY"],
        "MLFLOW_HOST": LOOPBACK,
        "MLFLOW_PORT": str(port),
        "MLFLOW_WORKERS": "1",
        "MLFLOW_SERVER_ALLOWED_HOSTS": f"{LOOPBACK}:{port},localhost:{port}",
    }
    mlflow = Service(
        "mlflow",
        [sys.executable, str(Path(__file__).parents[1] / "mlflow_server.py")],
        base | aws | settings,
        lambda log: answers(port),
        after=("postgres", "s3"),
        options={"cwd": scratch},
    )
    return [_postgres(database_port, scratch / "postgres", password), s3, mlflow]


def _postgres(port: int, folder: Path, password: str) -> Service:
    programs = _postgres_programs()
    folder.mkdir(mode=0o700)
    (folder / "password").write_text(password)
    options: dict[str, Any] = {"cwd": folder}
    if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
        user = pwd.getpwnam("nobody")
        options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        for path in (folder, folder / "password"):
            os.chown(path, user.pw_uid, user.pw_gid)
    environment = {"PGDATA": str(folder / "data"), "LC_ALL": "C"}
    login = ["--username=mlflow", "--pwfile=password", "--auth=scram-sha-256"]
    made = subprocess.run(
        [programs / "initdb", *login, "--encoding=UTF8", "--no-sync"],
        env=environment,
        capture_output=True,
        text=True,
        **options,
    )
    if made.returncode:
        raise StackError(f"initdb failed: {made.stderr.strip()}")
    return Service(
        "postgres",
        # No socket file, and no fsync for a database that goes when the stack does.
        [str(programs / "postgres"), "-h", LOOPBACK, "-p", str(port), "-k", "", "-F"],
        environment,
        lambda log: "ready to accept connections" in log,
        stop_signal=signal.SIGINT,  # On SIGTERM it would wait for its clients.
        options=options,
    )


def _postgres_programs() -> Path:
    # Debian keeps the server's programs off the PATH.
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    if (initdb := shutil.which("initdb") or next(iter(debian), None)) is None:
        raise StackError("PostgreSQL is not installed. On Debian: apt-get install postgresql")
    return Path(initdb).resolve().parent
