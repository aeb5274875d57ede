"""The Dockerfile's image, built and run by buildah, which needs no engine."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.data import ROOT
from tests.support.tools import require, run

(_BASE,) = set(re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE))
_DEBIAN = "bookworm"  # whose Python is the base's, 3.11
_PACKAGES = "python3-venv,python-is-python3,ca-certificates"
_PIP_OPTIONS = ("index-url", "trusted-host", "proxy", "cert")


class Image:
    """Everything is kept in `folder`, so the machine's own images stay as they are."""

    def __init__(self, folder):
        self._folder = folder
        places = ["--root", folder / "storage", "--runroot", folder / "state"]
        self._buildah = [require("buildah"), "--storage-driver", "vfs", *places]

    def build(self):
        """Returns what it was built on."""
        pull = subprocess.run([*self._buildah, "pull", _BASE], capture_output=True, text=True)
        base = _BASE
        if pull.returncode:
            self._make_stand_in()
            base = f"Debian {_DEBIAN}, since {_BASE} could not be pulled:\n{pull.stderr}"
        options = ["--isolation", "chroot", "--pull-never", *self._pip_configuration()]
        self._do("build", *options, "--tag", "peses", ROOT)
        self._container = self._do("from", "--quiet", "--pull-never", "peses").split()[-1]
        return base

    def command(self, words, environment):
        """To run them in the image, as its user. The network is the machine's."""
        variables = [f"--env={name}={value}" for name, value in environment.items()]
        return [*self._buildah, "run", "--isolation=chroot", *variables, self._container, *words]

    def close(self):
        shutil.rmtree(self._folder)

    def _make_stand_in(self):
        assert os.geteuid() == 0, f"{_BASE} cannot be pulled, and only root can make a stand-in"
        root, program = self._folder / "debian", require("debootstrap", "/usr/sbin/debootstrap")
        options = ["--variant=minbase", f"--include={_PACKAGES}"]
        # It mounts /proc in there, and would leave it so if it were interrupted.
        apart = [require("unshare"), "--mount", "--pid", "--kill-child", "--mount-proc"]
        self._run(*apart, program, *options, _DEBIAN, root, *_debian_mirror())
        container = self._do("from", "scratch").split()[-1]
        self._do("add", container, root, "/")
        self._do("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", container)
        self._do("commit", "--rm", container, _BASE)

    def _pip_configuration(self):
        """The machine's index and certificates, lent to the build and left out of the image."""
        listed = run(Path(sys.executable).with_name("pip"), "config", "list", cwd=self._folder)
        found = re.findall(r"^(\S+)\.([\w-]+)=(.*)$", listed, re.MULTILINE)
        found.sort(key=lambda entry: entry[0] == ":env:")  # variables win
        options = {name: ast.literal_eval(text) for _, name, text in found if name in _PIP_OPTIONS}
        lent = {"/etc/pip.conf": self._folder / "pip.conf"}
        if "cert" in options:
            lent["/etc/pip.pem"], options["cert"] = options["cert"], "/etc/pip.pem"
        lines = [f"{name} = {value}\n" for name, value in options.items()]
        lent["/etc/pip.conf"].write_text("".join(["[global]\n", *lines]))
        return [f"--volume={ours}:{inside}:ro" for inside, ours in lent.items()]

    def _do(self, *words):
        return self._run(*self._buildah, *words)

    def _run(self, *command):
        return run(*command, cwd=self._folder, patience=1800)


def _debian_mirror():
    """The setting, else apt's, else nothing, which leaves the choice to debootstrap."""
    if mirror := os.environ.get("DEBIAN_MIRROR"):
        return [mirror]
    if not shutil.which("apt-get"):
        return []
    listing = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    return run("apt-get", *listing, cwd=ROOT).split()[:1]
