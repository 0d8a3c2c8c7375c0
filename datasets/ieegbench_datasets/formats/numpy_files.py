"""The arrays of .npy and .npz files. Sizes are checked first, and pickles are never loaded."""

import io
import math
import zipfile
from collections.abc import Iterable
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import damage_named


def read_npy(content: bytes, source: str) -> NDArray[Any]:
    """The one array of a .npy file."""
    with damage_named(source, "a NumPy file"):
        if not _check_sizes([io.BytesIO(content)], source)[0]:
            raise InputError(
                f"{source}: holds pickled Python objects, which are never loaded. "
                "Save a plain array of numbers."
            )
        return npy.read_array(io.BytesIO(content), allow_pickle=False)


def read_npz(content: bytes, source: str) -> dict[str, NDArray[Any] | None]:
    """Arrays by name, with None in place of a pickled one."""
    with damage_named(source, "a NumPy file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        limits.ARRAYS.check(len(members), source)
        limits.ARRAY_BYTES.check(sum(member.file_size for member in members), source)
        plain = _check_sizes(map(archive.open, members), source)
        arrays: dict[str, NDArray[Any] | None] = {}
        for member, loadable in zip(members, plain, strict=True):
            with archive.open(member) as stream:
                array = npy.read_array(stream, allow_pickle=False) if loadable else None
            arrays[member.filename.removesuffix(".npy")] = array
        return arrays


def _check_sizes(streams: Iterable[IO[bytes]], source: str) -> list[bool]:
    """Hold the sizes that the headers declare to the limits; say which arrays are not pickled."""
    values = size = 0
    plain = []
    for stream in streams:
        with stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                stream
            )
        values += abs(math.prod(shape))
        size += abs(math.prod(shape)) * dtype.itemsize
        limits.ARRAY_VALUES.check(values, source)
        limits.ARRAY_BYTES.check(size, source)
        plain.append(not dtype.hasobject)
    return plain
