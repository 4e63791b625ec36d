"""A program that a test may start several times."""

from contextlib import ExitStack

from .process import LIMIT, Process


class Service:
    def __init__(self, folder):
        self.folder = folder
        self.process = None
        self._started = 0
        self._cleanup = ExitStack()
        folder.mkdir(parents=True, exist_ok=True)

    def _launch(self, command, env=None):
        self._started += 1
        process = Process(command, self.folder / f"{self._started}.log", env)
        self._cleanup.callback(process.close)
        return process

    @property
    def running(self):
        return self.process is not None and self.process.running

    @property
    def pid(self):
        return self.process.pid

    @property
    def log(self):
        return self.process.log

    def wait_log(self, pattern, count=1, timeout=LIMIT):
        __tracebackhide__ = True
        return self.process.wait_log(pattern, count, timeout)

    def wait_exit(self, timeout=LIMIT):
        return self.process.wait_exit(timeout)

    def signal(self, number):
        self.process.signal(number)

    def stop(self):
        return self.process.stop()

    def kill(self):
        self.process.kill()

    def restart(self):
        if self.running:
            self.stop()
        return self.start()

    def close(self):
        self._cleanup.close()
