"""Reaching an S3 server, through Arrow. Keys come from the usual AWS variables and files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from ieegbench_datasets.errors import InputError


class BucketError(InputError):
    """The S3 server could not be reached, or refused."""


@dataclass(frozen=True)
class Server:
    """Where buckets are. It travels to workers, which bring keys of their own."""

    endpoint: str | None
    region: str | None

    @classmethod
    def from_environment(cls) -> "Server":
        """Amazon's, unless an endpoint is set."""
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
        return cls(endpoint, region)

    @property
    def files(self) -> Any:
        """Its `pyarrow.fs.S3FileSystem`."""
        return _filesystem(self, os.environ.get("AWS_ACCESS_KEY_ID"))


def object_path(address: str) -> str:
    """`bucket/key`, as Arrow names an object or a prefix."""
    return address[len("s3://") :].strip("/")


@contextmanager
def bucket_errors(address: str) -> Iterator[None]:
    """Turn a failure into a sentence. An absent object stays a FileNotFoundError."""
    try:
        yield
    except FileNotFoundError:
        raise
    except OSError as error:
        if error.errno is not None:
            raise  # It comes from this machine's own disk.
        raise BucketError(
            f"{address}: {error}. Check the address, AWS_ENDPOINT_URL, AWS_REGION and your keys."
        ) from None


@cache
def _filesystem(server: Server, _key_id: str | None) -> Any:
    # Left to itself, the AWS library asks a cloud metadata address for a region and for keys.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    from pyarrow.fs import S3FileSystem

    return S3FileSystem(endpoint_override=server.endpoint, region=server.region, connect_timeout=10)
