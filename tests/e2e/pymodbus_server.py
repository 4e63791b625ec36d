"""A pymodbus server on a pseudo-terminal or loopback TCP: pymodbus_server.py PROTOCOL PLACE."""

import asyncio
import os
import sys
import tty

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.payload import BinaryPayloadBuilder

from pymodbus_names import ASCII, BIG, LITTLE, RTU, ModbusSerialServer, ModbusTcpServer, run_server

ORDERS = [(BIG, BIG), (BIG, LITTLE), (LITTLE, BIG), (LITTLE, LITTLE)]


def numbers():
    """Twelve registers for each of ABCD, CDAB, BADC and DCBA."""
    registers = []
    for byte_order, word_order in ORDERS:
        builder = BinaryPayloadBuilder(byteorder=byte_order, wordorder=word_order)
        builder.add_32bit_float(7.02)
        builder.add_32bit_int(-123456789)
        builder.add_64bit_float(-1234.5678)
        builder.add_64bit_uint(18364758544493064721)
        registers += builder.to_registers()
    return registers


def context():
    blocks = {"ir": numbers(), "hr": [0] * 4, "co": [True, False, False], "di": [False, True]}
    # pymodbus adds 1 to the address on the wire.
    blocks = {name: ModbusSequentialDataBlock(1, values) for name, values in blocks.items()}
    return ModbusServerContext({7: ModbusSlaveContext(**blocks)}, single=False)


def null_modem(link):
    """Joins two terminals: one behind the link, and one whose path is returned."""
    (one, one_end), (other, other_end) = os.openpty(), os.openpty()
    for end in (one_end, other_end):
        tty.setraw(end)
    for source, target in ((one, other), (other, one)):
        asyncio.get_running_loop().add_reader(source, lambda s=source, t=target: os.write(t, os.read(s, 1024)))
    os.symlink(os.ttyname(one_end), link)
    return os.ttyname(other_end)


async def serve(protocol, place):
    if protocol == "modbus-tcp":
        server = ModbusTcpServer(context(), address=("127.0.0.1", int(place)))
    else:
        framer = RTU if protocol == "modbus-rtu" else ASCII
        server = ModbusSerialServer(context(), framer=framer, port=null_modem(place), baudrate=9600)
    await run_server(server, lambda: print("Ready", flush=True))


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
