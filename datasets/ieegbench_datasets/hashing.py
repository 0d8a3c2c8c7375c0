"""Content hashes that are the same on every machine."""

import hashlib
import json

import numpy as np


def content_hash(*parts: object) -> str:
    """Hash arrays by type, shape and bytes, and everything else as canonical JSON.

    Anything that JSON cannot hold raises, so a `repr` or a path never slips into a key.
    """
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            if part.dtype.hasobject:
                raise TypeError("an array of objects has no content hash")
            digest.update(f"{part.dtype.str}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(json.dumps(part, sort_keys=True).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]
