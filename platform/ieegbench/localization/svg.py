"""The few drawing elements that the report needs. All text is escaped here."""

import base64
import struct
import zlib
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray
from plotly.colors import sequential

# Viridis rises evenly in lightness, so it reads the same under any colour blindness, and in grey.
_STOPS = np.array([list(bytes.fromhex(stop[1:])) for stop in sequential.Viridis])
_UNDEFINED = (221, 221, 221)


def element(name: str, content: str = "", **attributes: object) -> str:
    """An element around markup. `font_size` becomes `font-size`, and `class_` becomes `class`."""
    parts = [name]
    for key, value in attributes.items():
        shown = f"{value:.1f}" if isinstance(value, float) else escape(str(value))
        parts.append(f'{key.rstrip("_").replace("_", "-")}="{shown}"')
    return f"<{' '.join(parts)}>{content}</{name}>"


def figure(width: float, height: float, description: str, parts: list[str]) -> str:
    """A drawing that shrinks with the page."""
    box = f"0 0 {width:.0f} {height:.0f}"
    return element(
        "svg", "".join(parts), viewBox=box, width=round(width), role="img", aria_label=description
    )


def text(x: float, y: float, words: str, anchor: str = "middle", **attributes: object) -> str:
    """Words, centred on `y`."""
    return element("text", escape(words), x=x, y=y, dy="0.35em", text_anchor=anchor, **attributes)


def dot(x: float, y: float, name: str, score: float, top: float) -> str:
    """A channel in the colour of its score on a scale up to `top`. The score shows on hovering."""
    value = "flat" if np.isnan(score) else f"{score:.2f}"
    title = element("title", escape(f"{name}: {value}"))
    return element("circle", title, cx=x, cy=y, r=6, fill=colour(score / top), class_="dot")


def colour(probability: float) -> str:
    """The CSS colour of a probability."""
    return f"#{_rgb(probability).tobytes().hex()}"


def image(probabilities: NDArray, **attributes: object) -> str:
    """A matrix as an embedded PNG, a pixel per value: far smaller than as many rectangles."""
    rows, columns = probabilities.shape
    lines = np.pad(_rgb(probabilities).reshape(rows, -1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(lines.tobytes()),
        b"IEND",
    )
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return element("image", "", href=address, preserveAspectRatio="none", **attributes)


def _rgb(probabilities: ArrayLike) -> NDArray[np.uint8]:
    values = np.asarray(probabilities, dtype=float)
    at = np.linspace(0, 1, len(_STOPS))
    mixed = np.stack([np.interp(values, at, part) for part in _STOPS.T], axis=-1)
    return np.where(np.isnan(mixed), _UNDEFINED, mixed).round().astype(np.uint8)
