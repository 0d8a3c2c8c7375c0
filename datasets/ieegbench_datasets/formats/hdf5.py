"""The arrays and attributes of an HDF5 file, read by h5py once their sizes are checked."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import quietly


def is_nwb(path: Path) -> bool:
    """Whether an HDF5 file follows Neurodata Without Borders."""
    with quietly(path, "HDF5"), h5py.File(path) as file:
        return "nwb_version" in file.attrs or "nwb_version" in file


def check_sizes(path: Path, form: str) -> None:
    """Hold the sizes that the file declares to the limits."""
    with quietly(path, form), h5py.File(path) as file:
        arrays = [item for item in _items(file).values() if isinstance(item, h5py.Dataset)]
        limits.ARRAYS.check(len(arrays), path)
        limits.ARRAY_VALUES.check(sum(array.size or 0 for array in arrays), path)
        limits.ARRAY_BYTES.check(sum((a.size or 0) * a.dtype.itemsize for a in arrays), path)
        if any(array.external or array.is_virtual for array in arrays):
            raise InputError(f"{path}: keeps its values in other files. Save them in this one.")


def read_hdf5(path: Path) -> dict[str, Any]:
    """Arrays and attributes under their paths, with a dot between the parts: `eeg.data.fs`."""
    check_sizes(path, "HDF5")
    with quietly(path, "HDF5"), h5py.File(path) as file:
        found = {name: _plain(value) for name, value in file.attrs.items()}
        for place, item in _items(file).items():
            if "pandas_type" in item.attrs:
                raise InputError(
                    f"{path}: is a pandas HDF5 store, which is not read. Save the table with "
                    "`to_parquet`."
                )
            name = place.replace("/", ".")
            if isinstance(item, h5py.Dataset):
                found[name] = _plain(item[()])
            found |= {f"{name}.{key}": _plain(value) for key, value in item.attrs.items()}
        return found


def _items(file: h5py.File) -> dict[str, Any]:
    """Every group and array. Links to other files are not followed."""
    items: dict[str, Any] = {}
    file.visititems(items.__setitem__)
    return items


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, np.ndarray) and value.dtype.kind in "OS":
        return [_plain(item) for item in value.ravel()]
    return value
