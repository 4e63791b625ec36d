"""What has moved between pymodbus 3.0 (Debian 12) and 3.8 (Debian 13)."""

import pymodbus
from pymodbus.constants import Endian

if pymodbus.__version__.startswith("3.0."):
    from pymodbus.framer.ascii_framer import ModbusAsciiFramer as ASCII
    from pymodbus.framer.rtu_framer import ModbusRtuFramer as RTU
    from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
    from pymodbus.utilities import computeLRC as compute_lrc

    BIG, LITTLE = Endian.Big, Endian.Little

    async def run_server(server, on_ready):
        if isinstance(server, ModbusSerialServer):
            await server.start()
        on_ready()
        await server.serve_forever()
else:
    from pymodbus.framer import FramerAscii, FramerType
    from pymodbus.server import ModbusSerialServer, ModbusTcpServer

    ASCII, RTU = FramerType.ASCII, FramerType.RTU
    BIG, LITTLE = Endian.BIG, Endian.LITTLE
    compute_lrc = FramerAscii.compute_LRC

    async def run_server(server, on_ready):
        assert await server.listen()
        on_ready()
        await server.serving

__all__ = ["ASCII", "BIG", "LITTLE", "RTU", "ModbusSerialServer", "ModbusTcpServer", "compute_lrc", "run_server"]
