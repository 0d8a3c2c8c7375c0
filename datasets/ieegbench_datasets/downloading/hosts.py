"""List a database's files on PhysioNet or OpenNeuro. Called only once a fetch has begun.

Both hosts answer one plain request, which a mirror can serve too; their own clients need the host.
"""

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote, urlencode
from xml.etree import ElementTree

from ieegbench_datasets.downloading.fetching import RemoteFile, read_listing, remote_size
from ieegbench_datasets.errors import InputError

_PHYSIONET = "https://physionet.org/files"
_OPENNEURO = "https://s3.amazonaws.com/openneuro.org"
_MOST_PAGES = 100
# Names come from the host and become paths here, so no part may start with a dot.
_SAFE_NAME = re.compile(r"\w[\w.+-]*(?:/\w[\w.+-]*)*", re.ASCII)


def physionet_files(project: str, folders: Sequence[str]) -> list[RemoteFile]:
    """The recordings and annotation files in `folders`, with their published SHA-256."""
    base = f"{_PHYSIONET}/{project}"
    listing = read_listing(base, "SHA256SUMS.txt").decode("utf-8", "replace")
    lines = re.findall(r"^([0-9a-f]{64}) +\*?(?:\./)?(\S+\.(?:edf|txt))\s*$", listing, re.MULTILINE)
    sums = {name: digest for digest, name in lines if _is_wanted(name, folders)}
    _check_found(base, list(sums), folders)
    with ThreadPoolExecutor(4) as pool:
        sizes = list(pool.map(lambda name: remote_size(base, name), sums))
    return [
        RemoteFile(name, f"{base}/{quote(name)}", size, sums[name])
        for name, size in zip(sums, sizes, strict=True)
    ]


def openneuro_files(accession: str, folders: Sequence[str]) -> list[RemoteFile]:
    """The top-level files and those in `folders`, with an MD5 where the host's tag is one."""
    files, query = [], {"list-type": "2", "prefix": f"{accession}/"}
    for _ in range(_MOST_PAGES):
        try:
            page = ElementTree.fromstring(read_listing(_OPENNEURO, f"?{urlencode(query)}"))
            for entry in page.iterfind("{*}Contents"):
                key = entry.findtext("{*}Key", "")
                name = key.removeprefix(f"{accession}/")
                if _is_wanted(name, folders) or ("/" not in name and _SAFE_NAME.fullmatch(name)):
                    # A file uploaded in parts has a tag with a dash, which is no checksum of it.
                    tag = re.fullmatch(r'"?([0-9a-f]{32})"?', entry.findtext("{*}ETag", ""))
                    size, md5 = int(entry.findtext("{*}Size", "")), tag[1] if tag else None
                    files.append(RemoteFile(name, f"{_OPENNEURO}/{quote(key)}", size, None, md5))
        except InputError:
            raise
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(
                f"{accession}: the host's answer is not a list of files ({error}). Try again "
                "later, or check IEEGBENCH_MIRROR."
            ) from error
        if not (token := page.findtext("{*}NextContinuationToken")):
            _check_found(accession, [file.name for file in files], folders)
            # Sidecars first: a sidecar without its signal is how a broken-off fetch is noticed.
            return sorted(files, key=lambda file: file.name.endswith(".edf"))
        query["continuation-token"] = token
    raise InputError(f"{accession}: the host's list of files does not end. Try again later.")


def _is_wanted(name: str, folders: Sequence[str]) -> bool:
    return bool(_SAFE_NAME.fullmatch(name)) and "/" in name and name.split("/")[0] in folders


def _check_found(source: str, names: Sequence[str], folders: Sequence[str]) -> None:
    if lacking := sorted(set(folders) - {name.split("/")[0] for name in names}):
        raise InputError(
            f"{source}: the host lists no file of {', '.join(lacking)}. Choose other patients, or "
            "check IEEGBENCH_MIRROR."
        )
