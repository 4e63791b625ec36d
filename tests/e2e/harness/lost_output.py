"""Each is a `preexec_fn` that leaves a command's standard output nowhere to go."""

import os


def onto_a_full_disk():
    os.dup2(os.open("/dev/full", os.O_WRONLY), 1)


def into_a_closed_pipe():
    reader, writer = os.pipe()
    os.dup2(writer, 1)
    os.close(reader)
