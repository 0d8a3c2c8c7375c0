"""What each trial asks of this cluster."""

import os
from collections.abc import Iterable
from dataclasses import replace

import ray

from ieegbench.execution.nodes import alive_nodes
from ieegbench.progress import say
from ieegbench.suites.methods import MethodConfig
from ieegbench_datasets.errors import InputError
from ieegbench_models.method import Resources


def request(method_config: MethodConfig) -> Resources:
    """The method's resources. A GPU share that only the method declares is a wish.

    It is dropped on a cluster without GPUs, unless `IEEGBENCH_WAIT_FOR_GPUS` says that an
    autoscaler will add them.
    """
    insists = "gpus" in method_config.overrides or os.environ.get("IEEGBENCH_WAIT_FOR_GPUS") == "1"
    if insists or not method_config.resources.gpus or ray.cluster_resources().get("GPU"):
        return method_config.resources
    return replace(method_config.resources, gpus=0)


def check_requests(method_configs: Iterable[MethodConfig], can_grow: bool) -> None:
    """Refuse a request that no node meets, or say that it waits if nodes may yet join."""
    nodes = alive_nodes()
    for label, wanted in dict.fromkeys((each.label, request(each)) for each in method_configs):
        if any(node.cpus >= wanted.cpus and node.gpus >= wanted.gpus for node in nodes):
            continue
        need = f"{wanted.cpus} CPUs and {wanted.gpus:g} GPUs"
        cpus, gpus = max(node.cpus for node in nodes), max(node.gpus for node in nodes)
        most = f"{cpus:g} CPUs and {gpus:g} GPUs"
        if not can_grow:
            raise InputError(
                f"{label} needs {need} per trial, and this machine has {most}. Lower its "
                "resources in the suite, or set RAY_ADDRESS to a cluster that has them."
            )
        say(f"{label} waits for a node with {need}; so far the most is {most}.")
