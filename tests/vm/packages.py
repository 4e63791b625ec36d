"""The two Debian packages: this checkout's, and the released one that it upgrades."""

import shutil
from pathlib import Path

from host import ROOT, run, say

RELEASED_COMMIT = "baa1bad"


def build(checkout: Path) -> Path:
    return Path(run(checkout / "scripts/package").splitlines()[-1])


def current() -> Path:
    say("Building the package")
    return build(ROOT)


def released(work: Path) -> Path:
    package, clone = work / f"{RELEASED_COMMIT}.deb", work / RELEASED_COMMIT
    if not package.exists():
        say(f"Building the package of {RELEASED_COMMIT}")
        shutil.rmtree(clone, ignore_errors=True)
        run("git", "-c", "safe.directory=*", "clone", "-q", "--no-checkout", ROOT, clone)
        run("git", "-C", clone, "checkout", "-q", RELEASED_COMMIT)
        build(clone).rename(package)
        shutil.rmtree(clone)
    return package
