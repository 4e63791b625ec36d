"""npm's sparkplug-payload, which shares nothing with the gateway's encoder and parser."""

import fcntl
import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from harness import binary, run

SOURCE = Path(__file__).parent / "codec"


def _install():
    """Into the build folder, once for all of pytest's workers."""
    folder = binary("penstock").parent / "sparkplug-payload"
    folder.mkdir(exist_ok=True)
    wanted, installed = (SOURCE / "package-lock.json").read_text(), folder / "installed"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not installed.exists() or installed.read_text() != wanted:
            assert shutil.which("npm"), "npm is not installed"
            for name in ("package.json", "package-lock.json"):
                shutil.copy(SOURCE / name, folder)
            done = run("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", cwd=folder, timeout=300)
            assert done.returncode == 0, f"npm could not install sparkplug-payload:\n{done.stderr}"
            installed.write_text(wanted)
    return folder / "node_modules"


class Codec:
    def __init__(self):
        modules = _install()
        self._node = subprocess.Popen(["node", SOURCE / "codec.js"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                      text=True, env={**os.environ, "NODE_PATH": str(modules)})
        self.decode = cache(lambda payload: self._ask(decode=payload.hex()))

    def _ask(self, **request):
        print(json.dumps(request), file=self._node.stdin, flush=True)
        reply = json.loads(self._node.stdout.readline())
        assert "error" not in reply, f"sparkplug-payload fails on {request}: {reply['error']}"
        return reply["answer"]

    def encode(self, payload):
        return bytes.fromhex(self._ask(encode=payload))

    def close(self):
        self._node.communicate()
