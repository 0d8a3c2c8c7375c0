"""`run --force`: setting aside all that a plan would reuse. An interrupted redo then resumes."""

from ieegbench import cache
from ieegbench.execution.checkpoints import discard
from ieegbench.execution.extraction import KIND, keyed_batches
from ieegbench.planning.plan import Plan
from ieegbench.tracking.registry import RegistryWriter
from ieegbench.tracking.run_writer import RunWriter
from ieegbench.tracking.store import open_store, store_errors
from ieegbench_datasets.hashing import content_hash


def forget(plan: Plan) -> None:
    """Drop its trials and inputs from the cache, and mark its runs and models as replaced."""
    with store_errors():
        writer = RunWriter(open_store(), plan.name)
        writer.delete_cells([cell.key for cell in plan.cells])
        RegistryWriter(writer.client, writer.experiment_id).mark_replaced(plan.refits)
    forms = set()
    for trial in plan.trials:
        cache.remove("trials", trial.key)
        cache.remove("trials", content_hash("search", trial.key))
        discard(trial.key)
        config = trial.method_config
        for form in config.create().representations().values():
            if (trial.data, form) not in forms:
                forms.add((trial.data, form))
                for key, _ in keyed_batches(trial.data, form, config.code):
                    cache.remove(KIND, key)
