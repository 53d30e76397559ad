"""Write HDF5 files here, each with what h5py or netCDF4 reads from it.

To remake the files beside this script, run in its folder:
PYTHONPATH=../../variable/variabletest/testdata python3 -B write.py fixtures
"""

import ctypes
import os
import shutil
import sys
import time
import zlib

import h5py
import numpy as np

import expected

NUMBERS = "? i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 c8 c16".split()
LIBVERS = "earliest", "latest"


def describe(path):
    entries = {}

    def visit(name, item):
        if isinstance(
            item, h5py.Dataset
        ) and b"not a netCDF variable" not in item.attrs.get("NAME", b""):
            if item.shape is None:
                entries[name] = {"shape": [0]}
            else:
                entries[name] = expected.describe(
                    item[...], item.shape, dict(item.attrs)
                )

    with h5py.File(path) as f:
        f.visititems(visit)
    expected.save(path, entries)


def random_type(rng, depth=0):
    choice = rng.random()
    if choice < 0.75 or depth > 1:
        return np.dtype(rng.choice(NUMBERS)).newbyteorder(
            rng.choice(["<", ">"])
        )
    if choice < 0.8:
        return np.dtype(f"S{rng.integers(1, 12)}")
    if choice < 0.85:
        return (
            h5py.string_dtype()
            if depth == 0
            else h5py.enum_dtype({"g": 0, "e": 1}, "i2")
        )
    shapes = [(), (), (), (2,), (2, 3)]
    members = [
        (f"m{i}", random_type(rng, depth + 1), shapes[rng.integers(5)])
        for i in range(rng.integers(1, 4))
    ]
    return np.dtype(members, align=bool(rng.integers(2)))


def random_values(rng, dtype, shape):
    a = np.zeros(shape, dtype)
    for _, leaf in expected.leaves(a, len(shape)):
        if leaf.dtype.kind in "OS":
            leaf[...] = rng.choice(
                ["", "g", "excited", "a longer one"], shape
            ).astype(object)
        elif leaf.dtype.kind == "b":
            leaf[...] = rng.random(shape) < 0.5
        elif leaf.dtype.kind in "iu":  # any bits, with repeats that compress
            leaf[...] = rng.choice(
                np.frombuffer(rng.bytes(20 * leaf.itemsize), leaf.dtype), shape
            )
        else:
            leaf[...] = rng.normal(size=shape).round(rng.integers(1, 9))
            if leaf.dtype.kind == "c":
                leaf += 1j * rng.normal(size=shape)
    return a


def properties(layout=None, early=False):
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if layout is not None:
        plist.set_layout(layout)
    if early:
        plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return plist


def random_set(rng, group, name):
    dtype, rank = random_type(rng), rng.integers(5)
    shape = tuple(rng.integers(1, [1, 3000, 70, 18, 9][rank], rank).tolist())
    options = {}
    if rank and rng.random() < 0.8:
        options["chunks"] = tuple(
            int(rng.choice([n, rng.integers(1, n + 1), min(n, 2)]))
            for n in shape
        )
        if rng.random() < 0.6:
            options["maxshape"] = tuple(
                [n, n + 7, None][rng.integers(3)] for n in shape
            )
        if rng.random() < 0.6:
            options["compression"] = [None, "gzip", "lzf"][rng.integers(3)]
            options["shuffle"] = bool(rng.integers(2))
            options["fletcher32"] = bool(rng.integers(2)) and dtype.kind != "O"
        elif rng.random() < 0.3:
            options["dcpl"] = properties(early=True)
    elif np.prod(shape) * dtype.itemsize < 9000 and rng.random() < 0.3:
        options["dcpl"] = properties(h5py.h5d.COMPACT)
    if dtype.kind in "iuf" and rng.random() < 0.5:
        options["fillvalue"] = 7
    stored_type = dtype
    if rng.random() < 0.1:
        group[name + "-type"] = dtype
        stored_type = group[name + "-type"]
    data = group.create_dataset(
        name, shape, stored_type, track_order=rng.random() < 0.2, **options
    )
    values = random_values(rng, dtype, shape)
    part = tuple(
        slice(rng.integers(n), None, int(rng.integers(1, 9))) for n in shape
    )
    if rank and dtype.kind != "O" and rng.random() < 0.3:
        data[part] = values[part]
    elif rng.random() < 0.95:
        data[...] = values
    for i in range(rng.choice([0, 0, 2, 7])):
        data.attrs[f"a{i}"] = random_values(
            rng, random_type(rng), [(), (3,)][i % 2]
        )


def random_files(seed, count):
    for n in range(int(count)):
        rng, path = np.random.default_rng([int(seed), n]), f"random-{n}.h5"
        libver = ["earliest", "latest", "v108", "latest"][n % 4]
        with h5py.File(
            path, "w", libver=libver, userblock_size=[0, 512, 4096][n % 3]
        ) as f:
            groups = [f]
            for i in range(40):
                parent = groups[rng.integers(len(groups))]
                if rng.random() < 0.1:
                    groups.append(
                        parent.create_group(
                            f"gruppe-ä{i}", track_order=rng.random() < 0.3
                        )
                    )
                else:
                    random_set(rng, parent, f"set{i}")
        describe(path)


def tune(plist, function, *args):
    """Set a property that h5py has no method for."""
    assert (
        getattr(ctypes.CDLL(h5py.h5p.__file__), function)(
            ctypes.c_int64(plist.id), *args
        )
        >= 0
    )


def unusual():
    """Write superblock 1, short addresses, shared messages and raw edges."""
    for n, name in enumerate(
        ["superblock1", "short", "short-latest", "shared", "shared-latest"]
    ):
        rng, path = np.random.default_rng(n), name + ".h5"
        create, access = h5py.h5p.create(
            h5py.h5p.FILE_CREATE
        ), h5py.h5p.create(h5py.h5p.FILE_ACCESS)
        if "superblock1" in name:
            tune(create, "H5Pset_istore_k", 2)
        if "short" in name:
            create.set_sizes(4, 8 if "latest" in name else 4)
        if "shared" in name:
            tune(create, "H5Pset_shared_mesg_nindexes", 2)
            # Shapes, types and fill values; then filters and attributes.
            tune(create, "H5Pset_shared_mesg_index", 0, 0x002A, 0)
            tune(create, "H5Pset_shared_mesg_index", 1, 0x1800, 0)
        if "latest" in name:
            access.set_libver_bounds(
                h5py.h5f.LIBVER_LATEST, h5py.h5f.LIBVER_LATEST
            )
        with h5py.File(
            h5py.h5f.create(path.encode(), fcpl=create, fapl=access)
        ) as f:
            for i in range(20):
                dtype = random_type(rng, depth=1)
                data = f.create_dataset(
                    f"set{i}",
                    data=random_values(rng, dtype, (9, 7)),
                    chunks=(2, 3),
                    compression="gzip",
                )
                data.attrs.update(
                    {f"a{j}": [j, f"text {j}"][j % 2] for j in range(i)}
                )
            if "latest" in name:
                edges = properties()
                edges.set_chunk((4, 4))
                tune(edges, "H5Pset_chunk_opts", 2)
                edges.set_deflate(1)
                f.create_dataset("edges", data=rng.random((9, 8)), dcpl=edges)
            twelve_bits = h5py.h5t.STD_I16BE.copy()
            twelve_bits.set_precision(12)
            twelve_bits.set_offset(3)
            h5py.Dataset(
                h5py.h5d.create(
                    f.id, b"adc", twelve_bits, h5py.h5s.create_simple((3,))
                )
            )[...] = [-2048, 5, 2047]
        describe(path)


def large():
    """Write what makes trees deep, heaps nested and arrays paged."""
    for libver in LIBVERS:
        path = f"large-{libver}.h5"
        with h5py.File(path, "w", libver=libver) as f:
            for i in range(2600):
                f[f"many/{i:0220}"] = i
            for name, limits in (
                ("fixed", (90, 90)),
                ("first", (None, 95)),
                ("last", (95, None)),
                ("both", (None, None)),
            ):
                for packing in None, "gzip":
                    values = np.arange(8100).reshape(90, 90)
                    f.create_dataset(
                        f"{name}-{packing}",
                        data=values,
                        chunks=(1, 1),
                        maxshape=limits,
                        compression=packing,
                    )
            for name, size, limit in ("fixed", 9000, 9000), (
                "growing",
                140000,
                None,
            ):
                data = f.create_dataset(
                    f"sparse-{name}",
                    (size,),
                    "i4",
                    chunks=(1,),
                    maxshape=(limit,),
                    fillvalue=-1,
                )
                for i in *range(0, size, 1511), size - 1:
                    data[i] = i
            f["wide"] = np.arange(300 * 2000.0).reshape(300, 2000)
            f.create_dataset(
                "checked",
                data=np.full(2_500_001, 255, "u1"),
                chunks=(2_500_001,),
                fletcher32=True,
            )
            f["halves"] = np.arange(1 << 16, dtype="u2").view("f2")
            f["long"] = (
                np.array([1, -np.pi, 0, np.inf, np.nan, 1e-300], np.longdouble)
                / 3
            )
            f["texts"] = np.array(
                [f"shot {i}" for i in range(9000)], h5py.string_dtype()
            )
            for i in range(300):
                f["wide"].attrs[f"setting {i}"] = (
                    np.arange(2000.0 if i % 50 == 0 else 3) + i
                )
        describe(path)


def fixtures():
    grid = np.arange(35).reshape(5, 7)
    for libver in LIBVERS:
        path = libver + ".h5"
        with h5py.File(
            path, "w", libver=libver, userblock_size=512 * (libver == "latest")
        ) as f:
            f.attrs["rate"] = 1e9
            f["run/iq"] = (grid + 0.5j * grid).astype("c8")
            f["run/t"] = np.arange(7, dtype=">f8") / 4
            f["run/t"].make_scale()
            f["run/iq"].dims[1].attach_scale(f["run/t"])
            f["run/iq"].dims[0].label = "shot"
            f["run/iq"].attrs["units"] = "mV"
            f["run/same"], f["run/up"] = f["run/iq"], f
            for name, target in (
                ("soft", "/run"),
                ("run/near", "t"),
                ("loop", "/loop/on"),
            ):
                f[name] = h5py.SoftLink(target)
            f["row"] = np.dtype(
                [
                    ("on", "?"),
                    ("tag", "S3"),
                    ("pulse", [("shape", ">f2", (2,)), ("z", "c16")]),
                ]
            )
            f.create_dataset(
                "rows",
                data=random_values(
                    np.random.default_rng(1), f["row"].dtype, (3,)
                ),
                dtype=f["row"],
            )
            f["texts"] = ["ground", "", "µs"]
            f["nothing"] = h5py.Empty("f4")
            f.create_dataset("unwritten", (3,), "i2", fillvalue=-7)
            f.create_dataset(
                "compact",
                data=grid,
                dtype=">u2",
                dcpl=properties(h5py.h5d.COMPACT),
            )
            f.create_dataset(
                "packed",
                data=grid,
                dtype="f4",
                chunks=(2, 4),
                compression="gzip",
                shuffle=True,
                fletcher32=True,
            )
            f.create_dataset(
                "lzf",
                data=np.arange(300) % 7,
                dtype="i2",
                chunks=(300,),
                compression="lzf",
            )
            f.create_dataset(
                "sparse", (1100,), "i1", chunks=(1,), fillvalue=9
            )[1090] = -3
            if libver == "latest":
                f.create_dataset(
                    "implicit",
                    data=grid,
                    dtype="u1",
                    chunks=(2, 4),
                    dcpl=properties(early=True),
                )
                f.create_dataset(
                    "tree",
                    data=grid,
                    dtype="i4",
                    chunks=(2, 4),
                    maxshape=(None, None),
                    compression=1,
                )
                f.create_dataset(
                    "growing",
                    (2, 200),
                    "i8",
                    chunks=(1, 1),
                    maxshape=(2, None),
                )[1, 20::160] = 5
                for i in range(9):
                    f["tree"].attrs[f"a{i}"] = i
        describe(path)

    with h5py.File("refused.h5", "w", libver="latest") as f:
        f["fine"] = grid
        f["link"] = h5py.ExternalLink("latest.h5", "/run")
        f.create_dataset("stored", (4,), "u1", external=[("latest.h5", 0, 4)])
        layout = h5py.VirtualLayout((7,), "f8")
        layout[:] = h5py.VirtualSource("latest.h5", "run/t", (7,))
        f.create_virtual_dataset("virtual", layout)
        f.create_dataset("szip", (64,), "i4", compression="szip")
        f.create_dataset("scaled", data=grid, scaleoffset=0)
        for name, number in ("blosc", 32001), ("zstd", 32015):
            f.create_dataset(
                name, (4,), "i4", compression=number, allow_unknown_filter=True
            )
        f.create_dataset("ragged", (2,), h5py.vlen_dtype("f8"))
        f.create_dataset(
            "huge", (1 << 30,), "u1", chunks=(1 << 30,), compression="gzip"
        )
        bomb = f.create_dataset(
            "bomb", (1000,), "u1", chunks=(1000,), compression="gzip"
        )
        bomb.id.write_direct_chunk((0,), zlib.compress(bytes(1 << 19)))


def netcdf():
    import netCDF4
    import xarray

    rng = np.random.default_rng(2)
    for n in range(4):
        path, axes = f"xarray-{n}.nc", ("shot", "channel", "time")
        arrays = {
            f"y{i}": (
                axes[i % 3:],
                rng.normal(size=(6, 2, 50)[i % 3:]),
                {"units": "V"},
            )
            for i in range(1 + 4 * n)
        }
        data = xarray.Dataset(
            arrays,
            {
                "time": ("time", np.arange(50.0), {"units": "ns"}),
                "channel": ["I", "Q"],
            },
        )
        packed = {
            "dtype": "i2",
            "scale_factor": 1e-3,
            "add_offset": 0.5,
            "_FillValue": -999,
        }
        encoding = {
            "y0": {
                "zlib": True,
                "fletcher32": n > 1,
                **(packed if n % 2 else {}),
            }
        }
        data.to_netcdf(
            path, engine="netcdf4", encoding=encoding, unlimited_dims=axes[:n]
        )
        with netCDF4.Dataset(path) as f:
            f.set_auto_maskandscale(False)
            expected.save(
                path,
                {
                    name: {
                        **expected.describe(v[...], v.shape, v.__dict__),
                        "dimensions": v.dimensions,
                    }
                    for name, v in f.variables.items()
                },
            )


def copies(*paths):
    for path in paths:
        describe(shutil.copy(path, os.path.basename(path)))


def timed(storage, across):
    """Write shots, and print how long h5py takes to read them in blocks."""
    options = {
        "contiguous": {},
        "chunked": {"chunks": True},
        "lzf": {"compression": "lzf", "shuffle": True},
        "gzip": {"compression": "gzip"},
        "gzip-shuffle": {"compression": "gzip", "shuffle": True},
    }[storage]
    with h5py.File("shots.h5", "w") as f:
        values = (
            np.random.default_rng(1)
            .normal(size=(4096, 4096))
            .round(2)
            .astype("f4")
        )
        f.create_dataset("shots", data=values, **options)
    times, block = [], np.empty((4096, 64) if across == "true" else (64, 4096))
    for _ in range(3):
        start = time.perf_counter()
        with h5py.File(
            "shots.h5", rdcc_nbytes=32 << 20, rdcc_nslots=10007
        ) as f:
            shots = f["shots"]
            for i in range(0, 4096, 64):
                shots.read_direct(
                    block,
                    (
                        np.s_[:, i:i + 64]
                        if across == "true"
                        else np.s_[i:i + 64]
                    ),
                )
        times.append(time.perf_counter() - start)
    print(np.mean(times))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
