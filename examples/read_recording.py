"""Print a recording's controls and samples, with NumPy alone.

    python3 read_recording.py run.qrec

docs/recordings.md specifies the format.
"""
import json
import sqlite3
import sys
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

address = Path(sys.argv[1]).resolve().as_uri() + "?mode=ro"
db = sqlite3.connect(address, uri=True)


def rows(table: str) -> Iterator[BytesIO]:
    for crc, data in db.execute(f"SELECT crc, data FROM {table} ORDER BY id"):
        assert zlib.crc32(data) == crc, "damaged"
        yield BytesIO(data)


def column(chunk: BytesIO, n: int) -> NDArray[np.float64]:
    width = chunk.read(1)[0] if header["version"] == 2 else 8
    if width > 2:
        return np.frombuffer(chunk.read(n * width), f"<f{width}")
    offset, step = np.frombuffer(chunk.read(16), "<f8")
    if width == 0:
        return np.full(n, offset)
    k = np.frombuffer(chunk.read(n * width), f"<u{width}").astype(float)
    return np.where(k == 256**width - 1, np.nan, offset + k * step)


header = json.load(next(rows("header")))
names = ["u", "dy"]
if header["version"] == 2:
    names = header["controls"] + header.get("samples", [])
print("step", *names)
for chunk in rows("chunks"):
    first, n = np.frombuffer(chunk.read(136), "<i8")[:2]
    columns = [column(chunk, n) for _ in names]
    for row in zip(range(first, first + n), *columns):
        print(*row)
