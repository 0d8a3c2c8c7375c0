"""The set-ups that CI cannot run: each against its validator, and against our rules of safety."""

import re
import subprocess
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml

REPOSITORY = Path(__file__).parents[2]
INFRA = REPOSITORY / "infra"
KUBERNETES = "1.32"

COMPOSE = ["check-jsonschema", "--builtin-schema", "vendor.compose-spec"]
SCRIPTS = [str(path.relative_to(INFRA)) for path in sorted(INFRA.rglob("*.sh"))]


def text(name):
    return (INFRA / name).read_text()


def documents(name):
    return {document["kind"]: document for document in yaml.safe_load_all(text(name))}


def templates(cluster):
    groups = [cluster["spec"]["headGroupSpec"], *cluster["spec"]["workerGroupSpecs"]]
    return [group["template"] for group in groups]


@pytest.mark.parametrize(
    ("name", "command", "good", "bad", "complaint"),
    [
        ("Dockerfile", ["hadolint"], "python:3.11-slim-bookworm", "python:latest", "DL3007"),
        ("compose.yaml", COMPOSE, "shm_size:", "shm_sise:", "shm_sise"),
        *[(name, ["shellcheck"], "pipefail\n", "pipefail\nls $1\n", "SC2086") for name in SCRIPTS],
    ],
    ids=["Dockerfile", "compose.yaml", *SCRIPTS],
)
def test_the_linter_accepts_the_file_and_rejects_a_broken_copy(
    tool, tmp_path, name, command, good, bad, complaint
):
    def lint(file):
        return subprocess.run(
            [tool(command[0]), *command[1:], file], capture_output=True, text=True
        )

    accepted = lint(INFRA / name)
    assert accepted.returncode == 0, accepted.stdout + accepted.stderr
    (broken := tmp_path / Path(name).name).write_text(text(name).replace(good, bad))
    rejected = lint(broken)
    assert rejected.returncode != 0
    assert complaint in rejected.stdout


@pytest.fixture
def validate_manifest(require):
    require(find_spec("kubernetes_validate"), "kubernetes-validate")
    from kubernetes_validate import validate

    kuberay = yaml.safe_load(Path(__file__).with_name("kuberay.schema.yaml").read_text())

    def check(content):
        for document in yaml.safe_load_all(content):
            if document["apiVersion"].startswith("ray.io/"):
                jsonschema.validate(document, kuberay)
            else:
                validate(document, KUBERNETES, strict=True)
            for template in templates(document) if document["kind"] == "RayCluster" else []:
                pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "node"}} | template
                validate(pod, KUBERNETES, strict=True)

    return check


@pytest.mark.parametrize("file", sorted(INFRA.glob("kuberay/*")), ids=lambda file: file.name)
def test_the_manifest_is_valid(validate_manifest, file):
    validate_manifest(file.read_text())


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("cluster", "accessModes"),
        ("cluster", "idleTimeoutSeconds"),
        ("cluster", "tolerations"),
        ("job", "entrypoint"),
    ],
)
def test_a_misspelt_manifest_is_not(validate_manifest, name, field):
    with pytest.raises(jsonschema.ValidationError, match=field):
        validate_manifest(text(f"kuberay/{name}.yaml").replace(f"{field}:", f"{field}x:"))


def test_the_image_is_unprivileged_pinned_and_quiet():
    base, *targets = re.split(r"^FROM ", text("Dockerfile").replace("\\\n", ""), flags=re.M)[1:]
    assert sorted(target.split()[2] for target in targets) == ["cpu", "cuda"]
    for target in targets:
        assert re.findall(r"^USER (.*)", target, re.M)[-1] == "1000"
        installs = re.findall(r"pip install.*", target)
        assert installs
        assert "--index-url" in installs[0] and installs[0].endswith(" torch")
        assert all("--constraint /opt/constraints.txt" in install for install in installs)
    settings = dict(re.findall(r"(\w+)=(\S+)", re.search(r"^ENV .*", base, re.M)[0]))
    assert f"> {settings['HOME']}/ray_bootstrap_config.yaml" in base
    assert settings["RAY_AUTH_MODE"] == "token"
    assert settings["RAY_USAGE_STATS_ENABLED"] == "0"
    assert "://" not in settings["RAY_USAGE_STATS_REPORT_URL"]
    assert settings["MLFLOW_DISABLE_TELEMETRY"] == settings["AWS_EC2_METADATA_DISABLED"] == "true"


def test_the_build_context_holds_the_packages_and_no_secret():
    first, *rules = re.findall(r"^[^#\n].*", (REPOSITORY / ".dockerignore").read_text(), re.M)
    admitted = {rule[1:] for rule in rules if rule.startswith("!")}
    packages = {
        str(p.parent.relative_to(REPOSITORY)) for p in REPOSITORY.glob("*/ieeg*/__init__.py")
    }
    assert first == "*"
    assert packages | set(re.findall(r"^COPY (\S+)", text("Dockerfile"), re.M)) <= admitted
    assert not any(Path("infra/.env").is_relative_to(path) for path in admitted)


def test_compose_publishes_only_on_loopback_and_keeps_logins_on():
    services = yaml.safe_load(text("compose.yaml"))["services"]
    published = {name: each["ports"] for name, each in services.items() if "ports" in each}
    assert sorted(published) == ["dashboard", "head", "mlflow"]
    assert all(port.startswith("127.0.0.1:") for ports in published.values() for port in ports)
    assert not any({"network_mode", "privileged"} & set(each) for each in services.values())
    assert "/opt/mlflow_server.py" in services["mlflow"]["command"]
    for name in ("head", "worker", "gpu-worker"):
        assert services[name]["image"].startswith("ieegbench:")
        assert "RAY_AUTH_TOKEN" in services[name]["environment"]
        assert not {"RAY_AUTH_MODE", "HOME"} & set(services[name]["environment"])
    assert not any("volumes" in services[name] for name in ("worker", "gpu-worker"))


def test_compose_takes_every_secret_from_a_file_that_git_ignores(tmp_path):
    subprocess.run([INFRA / "secrets.sh", tmp_path / "env"], check=True)
    made = set(re.findall(r"^(\w+)=", (tmp_path / "env").read_text(), re.M))
    assert set(re.findall(r"\$\{(\w+):\?", text("compose.yaml"))) == made
    for service in yaml.safe_load(text("compose.yaml"))["services"].values():
        for name, value in service["environment"].items():
            if re.search("TOKEN|PASSWORD|KEY|STORE_URI", name):
                assert re.fullmatch(r"(\S+://\w+:)?\$\{\w+:\?[^}]*\}(@\S+)?", value), name
    assert ".env" in text(".gitignore").split()


def test_the_gpu_group_scales_from_nothing_and_the_job_finds_its_cluster():
    cluster = documents("kuberay/cluster.yaml")["RayCluster"]
    spec = cluster["spec"]
    (group,) = (group for group in spec["workerGroupSpecs"] if group["groupName"] == "gpu")
    (container,) = group["template"]["spec"]["containers"]
    assert spec["enableInTreeAutoscaling"]
    assert group["minReplicas"] == 0 < group["maxReplicas"]
    assert container["image"].endswith(":cuda")
    assert container["resources"]["limits"]["nvidia.com/gpu"] == "1"
    (head,) = templates(cluster)[0]["spec"]["containers"]
    assert {"name": "IEEGBENCH_WAIT_FOR_GPUS", "value": "1"} in head["env"]
    assert spec["rayVersion"] == version("ray")
    job = documents("kuberay/job.yaml")["RayJob"]
    assert job["spec"]["clusterSelector"] == {"ray.io/cluster": cluster["metadata"]["name"]}


def test_kuberay_keeps_the_token_on_and_exposes_nothing():
    found = documents("kuberay/cluster.yaml")
    assert sorted(found) == ["PersistentVolumeClaim", "RayCluster"]
    spec = found["RayCluster"]["spec"]
    assert spec["authOptions"] == {"mode": "token"}
    assert spec["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert not re.search("host(Network|Port|Path)|HOME|PASSWORD", text("kuberay/cluster.yaml"))
    for pod in (template["spec"] for template in templates(found["RayCluster"])):
        assert pod["securityContext"]["runAsNonRoot"]
        assert all(container["image"].startswith("ieegbench:") for container in pod["containers"])
