"""Write MAT files here, each with what SciPy reads from it.

To remake the files beside this script, run in its folder:
PYTHONPATH=../../variable/variabletest/testdata python3 -B write.py fixtures
"""

import glob
import os
import shutil
import struct
import sys
import time

import h5py
import numpy as np
import scipy.io
import scipy.sparse

import expected

CLASSES = {"float64": "double", "float32": "single", "bool": "logical"}


def flatten(name, a):
    """Yield the path and the description of each array within one."""
    if scipy.sparse.issparse(a):
        yield name, {"error": "sparse"}
    elif isinstance(a, scipy.io.matlab.MatlabFunction):
        yield name, {"error": "function_handle"}
    elif a.dtype.names:
        for i, item in enumerate(a.ravel("F"), 1):
            for field in a.dtype.names:
                yield from flatten(
                    (
                        f"{name}.{field}"
                        if a.size == 1
                        else f"{name}({i}).{field}"
                    ),
                    item[field],
                )
    elif a.dtype.kind == "O":
        for i, item in enumerate(a.ravel("F"), 1):
            if item is not None:  # which stands for a struct with no fields
                yield from flatten(f"{name}{{{i}}}", item)
    elif a.dtype.kind == "U":
        rows = np.moveaxis(a, 1, -1)
        texts = ["".join(rows[i]) for i in np.ndindex(rows.shape[:-1])]
        yield name, expected.describe(
            np.array(texts, object).reshape(rows.shape[:-1])
        )
    else:
        yield name, expected.describe(a)


def load(path):
    arrays = scipy.io.loadmat(path, chars_as_strings=False)
    return {name: a for name, a in arrays.items() if not name.startswith("__")}


def describe(path, arrays):
    expected.save(
        path,
        dict(entry for item in arrays.items() for entry in flatten(*item)),
    )


def put73(group, name, a):
    """Store what loadmat returned as MATLAB does with -v7.3."""

    def references(items):
        pool = group.file.require_group("#refs#")
        stored = [
            put73(pool, f"r{next(serial)}", item).ref for item in items.T.flat
        ]
        return np.array(stored, h5py.ref_dtype).reshape(items.T.shape)

    if scipy.sparse.issparse(a):
        item, kind = group.create_group(name), "double"
        item["data"], item["ir"], item["jc"] = a.data, a.indices, a.indptr
        item.attrs["MATLAB_sparse"] = a.shape[0]
    elif a.dtype.names:
        item, kind = group.create_group(name), "struct"
        for field in a.dtype.names:
            if a.size == 1:
                put73(item, field, a[field].item())
            else:
                item[field] = references(a[field])
    else:
        kind = CLASSES.get(a.real.dtype.name, a.real.dtype.name)
        if a.dtype.kind == "O":
            kind, values = "cell", references(a)
        elif a.dtype.kind == "U":
            kind, values = "char", np.array(
                [ord(c) for c in a.T.flat], "u2"
            ).reshape(a.T.shape)
        elif a.dtype.kind == "c":
            values = np.rec.fromarrays([a.real.T, a.imag.T], names="real,imag")
        else:
            values = a.T
        if a.size:
            item = group.create_dataset(
                name, data=values, compression="gzip" if a.size > 50 else None
            )
        else:
            item = group.create_dataset(name, data=np.array(a.shape, "u8"))
            item.attrs["MATLAB_empty"] = np.uint8(1)
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


serial = iter(range(sys.maxsize))


def header(version, order):
    return b"MATLAB MAT-file".ljust(124) + struct.pack(
        order + "HH", version, 0x4D49
    )


def save_all(stem, arrays):
    """Save arrays plain, compressed and as version 7.3."""
    for path, packed in (stem + "-v6.mat", False), (stem + "-v7.mat", True):
        scipy.io.savemat(path, arrays, do_compression=packed)
        describe(path, load(path))
    path, arrays = stem + "-v73.mat", load(path)
    with h5py.File(path, "w", userblock_size=512) as f:
        for name, a in arrays.items():
            put73(f, name, a)
    with open(path, "r+b") as f:
        f.write(header(0x200, "<"))
    describe(path, arrays)


def random_array(rng, depth=0):
    choice = rng.random()
    if choice < 0.25 and depth < 3:
        a = np.empty(
            rng.integers(1, 3, 2),
            object if choice < 0.1 else [("x", object), ("long_name", object)],
        )
        for _, leaf in expected.leaves(a, 2):
            for index in np.ndindex(a.shape):
                leaf[index] = random_array(rng, depth + 1)
        return a
    if choice < 0.35:
        return rng.choice(["ground", "µs→ns!", "stärke"], rng.integers(1, 4))
    shape = rng.integers(0, 14, rng.integers(2, 5))
    a = rng.random(shape) * 100 + 1j * rng.normal(size=shape)
    dtype = np.dtype(
        rng.choice("? i1 u1 i2 u2 i4 u4 i8 u8 f4 f8 c8 c16".split())
    )
    return (
        a if dtype.kind == "c" else a.real - 50 * (dtype.kind != "u")
    ).astype(dtype)


def random_files(seed, count):
    for n in range(int(count)):
        rng = np.random.default_rng([int(seed), n])
        save_all(
            f"random-{n}", {f"v{i}": random_array(rng) for i in range(15)}
        )


def fixtures():
    grid = np.arange(24).reshape(2, 3, 4)
    runs = np.array(
        [[(1.5, "on"), (grid[0].astype("i2"), "µs")]],
        [("gain", object), ("note", object)],
    )
    save_all(
        "kinds",
        {
            "iq": grid + 0.5j * grid,
            "flags": grid[0] > 4,
            "empty": np.zeros((0, 3)),
            "names": ["gg", "eg", "ee"],
            "s": {"dt": np.float32(0.25), "inner": {"n": np.uint64(1 << 63)}},
            "runs": runs,
            "c": np.array([[1.0, "two"], [[3, 4], -5]], object),
            "sparse": scipy.sparse.eye(2, format="csc"),
        },
    )

    # Unlike MATLAB, SciPy writes neither big-endian nor narrowed doubles.
    def element(kind, data):
        return (
            struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)
        )

    parts = [
        element(6, struct.pack(">II", 0x806, 0)),
        element(5, struct.pack(">ii", 2, 2)),
        b"\0\1\0\1z\0\0\0",
        element(3, struct.pack(">4h", 1, -2, 300, 4)),
        element(9, struct.pack(">4d", 0.5, 1.5, -2.5, 3.5)),
    ]
    with open("big-endian.mat", "wb") as f:
        f.write(header(0x100, ">") + element(14, b"".join(parts)))
    describe("big-endian.mat", load("big-endian.mat"))


def copies(*paths):
    for path in paths:
        copy = shutil.copy(path, os.path.basename(path))
        if not h5py.is_hdf5(copy):
            describe(copy, load(copy))


def from_matlab():
    """Copy SciPy's samples, from MATLAB 6.1 to 7.4 in both byte orders."""
    folder = os.path.join(
        os.path.dirname(scipy.io.matlab.__file__), "tests", "data"
    )
    copies(
        *(
            path
            for path in glob.glob(folder + "/test*_[67].*.mat")
            if "hdf5" not in path
        )
    )
    # SciPy cannot read version 7.3, but it has the same variable in version 5.
    describe(
        shutil.copy(folder + "/testhdf5_7.4_GLNX86.mat", "."),
        load(folder + "/testdouble_7.4_GLNX86.mat"),
    )


def timed(packed):
    """Write shots, and print how long SciPy takes to read them."""
    values = np.random.default_rng(1).normal(size=(2048, 4096)).round(2)
    scipy.io.savemat(
        "shots.mat", {"shots": values}, do_compression=packed == "true"
    )
    start, block = time.perf_counter(), np.empty((64, 4096))
    for _ in range(3):
        shots = scipy.io.loadmat("shots.mat")["shots"]
        for i in range(0, len(shots), 64):
            block[...] = shots[i:i + 64]
    print((time.perf_counter() - start) / 3)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
