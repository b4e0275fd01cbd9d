import dataclasses
import doctest
import gzip
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mapper
from scripts.public_api import commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
FOLDERS = (".ci", ".github", "docs", "index", "mapper", "scripts", "seedmap_runtime", "testdata", "tests")
USERS_FILES = {"index.py", "mapper.py"}  # named as what a user's files must not be called
COMMANDS = commands()

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def clone(example, monkeypatch, tmp_path):
    example.reference.parent.rename(tmp_path / "testdata")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/guide.md",
        "docs/commands.md",
        "docs/switching.md",
        "docs/sorting.md",
        "docs/realignment.md",
        "docs/cohorts.md",
        "docs/haplotypes.md",
        "docs/report.md",
    ],
)
def test_shell_examples_run(clone, page):
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    script = "".join(['seedmap() { "$0" -m mapper "$@"; }\n', *blocks])
    assert blocks
    subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script, sys.executable], check=True)


def test_python_examples_run(clone):
    failed, attempted = doctest.testfile(str(ROOT / "docs/api.md"), module_relative=False)
    assert attempted and not failed


def section(page, heading):
    """The text under a heading of the second level."""
    (text,) = re.findall(
        rf"^## {heading}\n(.*?)(?=^## |\Z)", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE
    )
    return text


def manual_of(command):
    own = section("docs/commands.md", f"seedmap {command}")
    return own + section("docs/pairwise.md", "The command") if command == "align" else own


def flags_in(text):
    return set(re.findall(r"(?<![^\s`\[])(--[a-z][\w-]*|-[A-Za-z5])(?![\w-])", text))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_its_commands_section(command):
    """A flag that several commands share may go by one spelling, if the page has the other too."""
    page = (ROOT / "docs/commands.md").read_text()
    own = flags_in(manual_of(command)) | flags_in(page.partition("\n## ")[0])
    if command == "batch":  # its section says that it takes all flags of map
        own |= flags_in(manual_of("map"))
    missing = []
    for action in COMMANDS[command]._actions:
        flags = set(action.option_strings)
        if action.dest == "refused":
            missing += flags - flags_in(section("docs/switching.md", "From bwa mem"))
        elif flags - {"-h", "--help"}:
            missing += flags - (own | flags_in(page)) if flags & own else flags
    assert missing == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_in_a_commands_section_exists(command):
    actions = [action for action in COMMANDS[command]._actions if action.dest != "refused"]
    documented = flags_in(manual_of(command))
    assert documented and documented <= {flag for action in actions for flag in action.option_strings}


@each_page
def test_examples_give_each_command_its_own_flags(page):
    examples = re.findall(
        rf"\bseedmap ({'|'.join(COMMANDS)}) ([^`|&;)\n]*)", page.read_text().replace("\\\n", "")
    )
    unknown = [(name, flags_in(rest) - set(COMMANDS[name]._option_string_actions)) for name, rest in examples]
    assert [(name, flags) for name, flags in unknown if flags] == []


def test_documented_defaults_are_those_of_the_flags():
    rows = re.findall(r"^\| `(--[\w-]+) \w+` \| ([\d.]+) \|", manual_of("map"), re.MULTILINE)
    defaults = {COMMANDS["map"]._option_string_actions[flag].dest: float(value) for flag, value in rows}
    assert defaults and mapper.Options(**defaults) == mapper.Options()


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_named_files_exist(page):
    """A path starts at the top folder, but a Python file's may start further down. Patterns are left out."""
    text, tops = page.read_text(), "|".join(map(re.escape, FOLDERS))
    paths = re.findall(rf"(?<![\w./-])(?:{tops})/[\w./-]*+(?![*?\[{{])", text)
    missing = [path for path in paths if not (ROOT / path.rstrip(".").removesuffix(".smi")).exists()]
    sources = [path.as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    for name in set(re.findall(r"`([\w/]+\.py)`", text)) - USERS_FILES:
        missing += [] if any(path.endswith(f"/{name}") for path in sources) else [name]
    assert missing == []


@each_page
def test_named_modules_exist(page):
    missing = []
    for name in re.findall(
        r"(?:`|-m )((?:index|mapper|scripts|seedmap_runtime)(?:\.\w+)+)", page.read_text()
    ):
        path = ROOT.joinpath(*name.split("."))
        if name not in USERS_FILES and not path.is_dir() and not path.with_suffix(".py").exists():
            try:
                pkgutil.resolve_name(name)
            except (ImportError, AttributeError):
                missing.append(name)
    assert missing == []


def test_every_public_name_and_option_is_documented():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text()))
    assert {*mapper.__all__, *(field.name for field in dataclasses.fields(mapper.Options))} <= words


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == mapper.__version__


def test_the_example_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_testdata.py", tmp_path], check=True)
    names = {path.name for path in tmp_path.iterdir()}
    assert {"ref.fa", "reads_1.fq.gz", "reads_2.fq.gz", "long.fq.gz", "primers.bed"} <= names
    for name in names:
        unpack = gzip.decompress if name.endswith(".gz") else bytes
        assert unpack((tmp_path / name).read_bytes()) == unpack((ROOT / "testdata" / name).read_bytes())
