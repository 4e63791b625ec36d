"""The penstock binary."""

import os
import signal

import yaml

from .process import binary, run
from .service import Service


def penstock(*arguments, **options):
    return run(binary("penstock"), *arguments, **options)


class _PlainDumper(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


class Gateway(Service):
    def __init__(self, folder, broker_url, id="gw"):
        super().__init__(folder)
        self.id = id
        self.broker_url = broker_url
        self.config = folder / "penstock.yaml"
        self.state_dir = folder / "state"
        # Root does not, unless it gives up that right.
        self.obeys_permissions = False
        self.env = {"STATE_DIRECTORY": str(self.state_dir), "BROKER_URL": broker_url}

    def configure(self, bus_map):
        if isinstance(bus_map, list):
            bus_map = {"ports": bus_map}
        if isinstance(bus_map, dict):
            filled = {"gateway": {"id": self.id, "state_dir": str(self.state_dir)}, "mqtt": {"url": self.broker_url}}
            for key, value in bus_map.items():
                filled[key] = {**filled[key], **value} if key in filled else value
            bus_map = yaml.dump(filled, Dumper=_PlainDumper, sort_keys=False)
        self.config.write_text(bus_map)
        return self

    def start(self, bus_map=None):
        assert not self.running, "the gateway is running already"
        if bus_map is not None:
            self.configure(bus_map)
        self.process = self.spawn("run")
        return self

    def reload(self, bus_map=None):
        if bus_map is not None:
            self.configure(bus_map)
        self.signal(signal.SIGHUP)

    def cli(self, subcommand, *arguments, env=None, **options):
        return penstock(subcommand, "--config", self.config, *arguments, env={**self.env, **(env or {})}, **options)

    def spawn(self, subcommand, *arguments):
        wrapper = ["setpriv", "--bounding-set=-dac_override"] if self.obeys_permissions and os.geteuid() == 0 else []
        return self._launch([*wrapper, binary("penstock"), subcommand, "--config", self.config, *arguments],
                            self.env)
