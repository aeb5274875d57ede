"""The examples in the README and in docs/ run, in order, against a live service.

Blocks marked `sh`, `python` and `ts` run, and an `output` block must appear in what they printed.
Blocks marked `console` start servers or need Docker, and the tests beside this one cover them.
"""

import re
import shutil
import sys

import pytest

from service.settings import Settings
from tests.support.data import ROOT
from tests.support.tools import require, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUN, SHOWN = ("sh", "python", "ts"), ("output", "console", "json", "sql", "text")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def as_shell(language, code):
    if language == "python":
        return f"{sys.executable} -W error - <<'END'\n{code}END\n"
    return f"cat > main.ts <<'END'\n{code}END\n" if language == "ts" else code


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b[0] in RUN for b in blocks(p))], ids=lambda page: page.name
)
def test_the_examples_run(page, embedded, tmp_path):
    script = "".join(as_shell(*block) for block in blocks(page) if block[0] in RUN)
    for tool in ("curl", "jq", "npx"):
        if f"{tool} " in script:
            require(tool)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    if "npx " in script:
        for name in ("package.json", "package-lock.json"):
            shutil.copy(ROOT / "tests" / "clients" / name, tmp_path)
        run("npm", "ci", "--no-audit", "--no-fund", cwd=tmp_path)

    script = script.replace("localhost:8000", f"127.0.0.1:{embedded.port}")
    strict = 'set -euo pipefail\ncurl() { command curl --fail-with-body "$@"; }\n'
    printed = run("bash", "-c", strict + script, cwd=tmp_path, PESES_DATA_DIR=tmp_path / "data")
    assert not re.search(r"\bwarn(ing)?\b(?!: \d+ of)", printed, re.IGNORECASE), printed
    rest = " ".join(printed.split())
    shown = "…".join(code for kind, code in blocks(page) if kind == "output")
    for expected in filter(None, (" ".join(piece.split()) for piece in shown.split("…"))):
        assert expected in rest
        rest = rest.partition(expected)[2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_blocks_are_marked_and_links_lead_somewhere(page):
    assert {language for language, _ in blocks(page)} <= {*RUN, *SHOWN}
    prose = re.sub(r"(?s)```.*?```", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_every_setting_and_page_is_listed():
    listed = re.findall(r"^\| `PESES_(\w+)`", (ROOT / "docs/settings.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])
