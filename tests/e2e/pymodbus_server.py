"""A pymodbus server on a pseudo-terminal or loopback TCP: pymodbus_server.py PROTOCOL PLACE."""

import asyncio
import os
import sys
import tty

from pymodbus.constants import Endian
from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.ascii_framer import ModbusAsciiFramer
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer

ORDERS = [(Endian.Big, Endian.Big), (Endian.Big, Endian.Little), (Endian.Little, Endian.Big),
          (Endian.Little, Endian.Little)]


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
    blocks = {name: ModbusSequentialDataBlock(0, values) for name, values in blocks.items()}
    return ModbusServerContext({7: ModbusSlaveContext(zero_mode=True, **blocks)}, single=False)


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
        framer = ModbusRtuFramer if protocol == "modbus-rtu" else ModbusAsciiFramer
        server = ModbusSerialServer(context(), framer, port=null_modem(place), baudrate=9600)
        await server.start()
    print("Ready", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
