"""Each stage begins with the adapter plugged in, and with no package, state, broker or container."""

from collections.abc import Callable

from rig import Rig

from . import demo, edge, install, late, page_commands, ports, power_cut, reload, sandbox, upgrade, watchdog

STAGES: dict[str, Callable[[Rig], None]] = {
    "install": install.check,
    "late": late.check,
    "reload": reload.check,
    "watchdog": watchdog.check,
    "ports": ports.check,
    "sandbox": sandbox.check,
    "power-cut": power_cut.check,
    "upgrade": upgrade.check,
    "page": page_commands.check,
    "edge": edge.check,
    "demo": demo.check,
}
