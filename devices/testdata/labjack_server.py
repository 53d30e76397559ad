"""A pymodbus server that holds a LabJack's registers, for the interop tests.

Usage: labjack_server.py PRODUCT_ID. It prints its port on loopback. Then each
line of input is "get NAME" or "set NAME VALUE", and is answered by the value.
"""

import asyncio
import struct
import sys

from pymodbus.datastore import (
    ModbusServerContext,
    ModbusSlaveContext,
    ModbusSparseDataBlock,
)
from pymodbus.server.async_io import ModbusTcpServer

F32, U32, U16 = ">f", ">I", ">H"

# Any other address is an error, so the driver may touch only these.
REGISTERS = {
    "AIN2": (4, F32),
    "DAC0": (1000, F32),
    "DAC1": (1002, F32),
    "DIO4": (2004, U16),
    "DIO6_EF_READ_A": (3012, U32),
    "AIN2_RANGE": (40004, F32),
    "AIN2_NEGATIVE_CH": (41002, U16),
    "AIN2_RESOLUTION_INDEX": (41502, U16),
    "AIN_SAMPLING_RATE_HZ": (43710, F32),
    "AIN_SAMPLING_RATE_ACTUAL_HZ": (43712, F32),
    "DIO6_EF_ENABLE": (44012, U32),
    "DIO6_EF_INDEX": (44112, U32),
    "LAST_ERR_DETAIL": (55000, U16),
    "TEST": (55100, U32),
    "PRODUCT_ID": (60000, F32),
    "FIRMWARE_VERSION": (60004, F32),
    "SERIAL_NUMBER": (60028, U32),
    "WATCHDOG_ENABLE_DEFAULT": (61600, U32),
    "WATCHDOG_ADVANCED_DEFAULT": (61602, U32),
    "WATCHDOG_STRICT_ENABLE_DEFAULT": (61610, U32),
    "WATCHDOG_DIO_ENABLE_DEFAULT": (61630, U32),
    "WATCHDOG_DAC0_ENABLE_DEFAULT": (61640, U32),
    "WATCHDOG_DAC0_DEFAULT": (61642, F32),
    "WATCHDOG_TIMEOUT_S_DEFAULT": (61604, U32),
    "WATCHDOG_RESET_ENABLE_DEFAULT": (61620, U32),
    "WATCHDOG_DAC1_ENABLE_DEFAULT": (61650, U32),
    "WATCHDOG_DAC1_DEFAULT": (61652, F32),
    **{f"USER_RAM{n}_U32": (46100 + 2 * n, U32) for n in range(40)},
}

block = ModbusSparseDataBlock(
    {
        address + word: 0
        for address, kind in REGISTERS.values()
        for word in range(struct.calcsize(kind) // 2)
    }
)


def store(name: str, value: float) -> None:
    address, kind = REGISTERS[name]
    data = struct.pack(kind, value if kind == F32 else int(value))
    block.setValues(address, list(struct.unpack(f">{len(data) // 2}H", data)))


def load(name: str) -> float:
    address, kind = REGISTERS[name]
    words = block.getValues(address, struct.calcsize(kind) // 2)
    data = struct.pack(f">{len(words)}H", *words)
    return float(struct.unpack(kind, data)[0])


async def main() -> None:
    store("TEST", 0x00112233)
    store("PRODUCT_ID", float(sys.argv[1]))
    store("SERIAL_NUMBER", 470012345)
    unit = ModbusSlaveContext(hr=block, zero_mode=True)
    context = ModbusServerContext({1: unit}, single=False)
    server = ModbusTcpServer(context, address=("127.0.0.1", 0))
    serving = asyncio.create_task(server.serve_forever())
    await server.serving
    print(server.server.sockets[0].getsockname()[1], flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        verb, name, *value = line.split()
        if verb == "set":
            store(name, float(value[0]))
        print(load(name), flush=True)
    serving.cancel()


asyncio.run(main())
