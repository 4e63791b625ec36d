"""Types the commands of docs/deployment.md as they are written there."""

import re
import shlex

from claims import NotSo, claim
from host import ROOT
from machine import Machine, Result

ACCOUNTS = ("root", "member")
# These compile, or install what was compiled. scripts/check-deployment has them.
COMPILING_SECTION = "Without the package"
COMPILING = ("scripts/package", "sudo docker build -t penstock -f docker/Dockerfile .")
CONTAINER_SECTIONS = ("The image", "The demo", "An edge box")
INLINE_COMMAND = r"`((?:sudo|penstock|systemctl|journalctl|udevadm|docker|docker-compose|curl|ls|chown|chmod) [^`]+)`"

TEXT = (ROOT / "docs/deployment.md").read_text()
SECTIONS = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^##+ |\Z)", TEXT, re.MULTILINE | re.DOTALL))
SERVICE_SECTIONS = [title for title in SECTIONS if title not in (COMPILING_SECTION, *CONTAINER_SECTIONS)]


def commands_in(section: str) -> list[str]:
    text = SECTIONS[section]
    lines = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL)).splitlines()
    commands = [re.sub(r" +# .*", "", line) for line in lines] + re.findall(INLINE_COMMAND, text)
    return [command for command in commands if command not in COMPILING]


class Reader:
    """Someone at a terminal, with a new login for each command."""

    def __init__(self, guest: Machine, account: str, *sections: str) -> None:
        self._guest, self._account = guest, account
        self._commands = {command for section in sections for command in commands_in(section)}
        self._untried = set(self._commands)
        guest.write("/usr/local/bin/pager", "#!/bin/sh\nexec cat\n", "755")

    def tries(self, part: str, limit: int = 300) -> Result:
        """The one command that holds this text."""
        matches = [command for command in self._commands if part in command]
        if len(matches) != 1:
            raise NotSo(f"one command of the page holds `{part}`: {matches}")
        self._untried.discard(matches[0])
        login = shlex.join(["runuser", "--login", self._account, "--command", f"cd /srv/penstock && {matches[0]}"])
        # The pipe keeps the terminal's input open and silent.
        return self._guest.run(f"TERM=dumb script --quiet --return --command {shlex.quote(login)} /dev/null "
                               "<>/tmp/check/keyboard", limit)

    def types(self, part: str, expect: str = "", limit: int = 300) -> None:
        result = self.tries(part, limit)
        claim(f"{self._account}: {part}", result.ok and result.says(expect))

    def edits(self, part: str, text: str) -> None:
        """For a command that opens an editor, in which this text is entered."""
        self._guest.write("/usr/local/bin/editor", f'#!/bin/sh\nprintf %s {shlex.quote(text)} >"$1"\n', "755")
        self.types(part)

    def has_tried_all(self) -> None:
        claim(f"{self._account} has left no command out {' '.join(self._untried)}".strip(), not self._untried)
