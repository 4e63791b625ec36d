"""Runs in the guest. Each line from the host is a command, and is answered with its exit status and output."""

import json
import subprocess
import tempfile

with open("/dev/virtio-ports/agent", "r+b", buffering=0) as port, open(port.fileno(), "wb", closefd=False) as answers:
    def answer(**members: object) -> None:
        answers.write(json.dumps(members).encode() + b"\n")
        answers.flush()

    answer(ready=True)
    for line in open(port.fileno(), "rb", closefd=False):
        request = json.loads(line)
        # A file, as a pipe would be held open by whatever the command leaves running.
        with tempfile.TemporaryFile() as output:
            done = subprocess.run(["timeout", "-k", "5", str(request["limit"]), "bash", "-c", request["command"]],
                                  cwd="/srv/penstock", stdin=subprocess.DEVNULL, stdout=output, stderr=output)
            output.seek(0)
            answer(status=done.returncode, output=output.read().decode(errors="replace"))
