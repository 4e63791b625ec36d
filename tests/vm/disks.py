"""The guest's two disks: a Debian 12 system that is made once, and the files of this run."""

import shutil
from pathlib import Path

from host import ROOT, run, say

LIBRARIES = ("adduser ca-certificates libcivetweb1 libfmt9 libmodbus5 libpaho-mqtt1.3 libpaho-mqttpp3-1 libspdlog1.10 "
             "libsqlite3-0 libssl3 libyaml-cpp0.7")
SYSTEM = ("apparmor curl dbus docker-compose docker.io e2fsprogs kmod linux-image-amd64 mosquitto mosquitto-clients "
          "openssl procps python3 sudo systemd systemd-sysv udev zstd")
GUEST_FILES = Path(__file__).parent / "guest"


def bootstrap(suite: str, target: Path, packages: str, *options: str) -> None:
    """From the archive that the host's own sources name."""
    sources = Path("/etc/apt/sources.list.d/debian.sources")
    text = (sources if sources.exists() else Path("/etc/apt/sources.list")).read_text()
    run("mmdebstrap", "--mode=root", f"--include={packages}", "--dpkgopt=force-unsafe-io", *options, suite, target, "-",
        stdin=text.replace("bookworm", suite))


def make_system(folder: Path) -> None:
    """Leaves system.img, and the kernel and initramfs that boot it."""
    if (folder / "system.img").exists():
        return
    say("Making the guest")
    scratch, root = folder / "making", folder / "making/root"
    run("rm", "-rf", "--one-file-system", scratch)
    scratch.mkdir(parents=True)
    bootstrap("bookworm", root, f"{SYSTEM} {LIBRARIES}", "--variant=minbase",
              f'--setup-hook={GUEST_FILES}/set-up before "$1"', f'--customize-hook={GUEST_FILES}/set-up after "$1"')

    # Debian 12 has only docker-compose 1. Debian 13's program becomes `docker compose`.
    plugin = "usr/libexec/docker/cli-plugins/docker-compose"
    bootstrap("trixie", scratch / "trixie", "docker-compose", "--variant=extract")
    run("install", "-D", scratch / "trixie" / plugin, root / plugin)

    # It stands in for the images of a registry, which the guest cannot reach.
    bootstrap("bookworm", root / "opt/base.tar", f"{LIBRARIES} mosquitto", "--variant=minbase",
              "--dpkgopt=path-exclude=/usr/share/doc/*", "--dpkgopt=path-exclude=/usr/share/locale/*",
              "--dpkgopt=path-exclude=/usr/share/man/*",
              '--customize-hook=rm -f "$1"/etc/apt/sources.list "$1"/etc/apt/sources.list.d/*')

    shutil.copy(root / "vmlinuz", folder)
    shutil.copy(root / "initrd.img", folder)
    run("mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", root, scratch / "system.img", "5G")
    (scratch / "system.img").rename(folder / "system.img")
    run("rm", "-rf", "--one-file-system", scratch)


def make_checkout(image: Path, package: Path, released: Path) -> None:
    """The working tree, with the package in dist/ as scripts/package leaves it, and the released one beside that."""
    tree = image.with_suffix("")
    listing = run("git", "-c", "safe.directory=*", "-C", ROOT, "ls-files", "-z", "--cached", "--others",
                  "--exclude-standard")
    files = {name: ROOT / name for name in listing.split("\0") if (ROOT / name).is_file()}
    files[run("dpkg-deb", "-W", "--showformat=dist/${Package}_${Version}_${Architecture}.deb", package)] = package
    files["dist/released/penstock.deb"] = released
    for name, source in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tree / name)
    run("chmod", "-R", "a+rX", tree)
    run("mke2fs", "-q", "-t", "ext4", "-d", tree, image, "200M")
    shutil.rmtree(tree)
