"""Saves one record as labs do, with h5py, xarray and SciPy, where it runs.

The record has 3 shots of 4 samples, 10 µs apart. I is 10·shot + sample + 0.5,
counting both from 0, and Q is its negative. testdata/arrays holds the output.
"""
import h5py
import numpy
import scipy.io
import xarray

i = 10 * numpy.arange(3)[:, None] + numpy.arange(4) + 0.5
z, times = i - 1j * i, 10.0 * numpy.arange(4)

with h5py.File("complex.h5", "w") as f:
    f.create_dataset("run/iq", data=z, chunks=(2, 3), compression="gzip")
    f["run/iq"].attrs["units"] = "mV"
    f["run"].attrs["sample_rate"] = "100 kHz"
    f["run/basis"] = ["x", "y", "z"]
    f["run/found"] = [1, -1, 1]
    f["odd\x1b[31m"] = [1, 2]
    f.create_dataset("reserved", (50, 50), float)

with h5py.File("apart.h5", "w") as f:
    f["Q_data"], f["I_data"], f["dt"] = -i, i, 10
    f["dt"].attrs["unit"] = "us"

with h5py.File("fields.h5", "w") as f:
    pairs = numpy.zeros(i.shape, [("Q", "f4"), ("I", "f4")])
    pairs["I"], pairs["Q"] = i, -i
    f["traces"] = pairs
    f["traces"].attrs["dt"] = 1e-5

with h5py.File("two-runs.h5", "w") as f:
    for name, sign in ("first", 1), ("second", -1):
        f[name + "/dy"], f[name + "/u"] = sign * i[0], [sign] * 4

lost = numpy.stack([i.T, -i.T])
lost[0, 1, 0] = numpy.nan
xarray.Dataset(
    {"signal": (("quadrature", "delay", "repetition"), lost, {"units": "V"})},
    {"delay": ("delay", times, {"units": "us"})},
).to_netcdf("packed.nc", encoding={
    "signal": {"dtype": "int16", "scale_factor": 0.25, "add_offset": 8,
               "_FillValue": -32768}})

scipy.io.savemat("struct.mat",
                 {"data": {"iq": z.T, "t_us": times}, "note": "cold"},
                 do_compression=True)
