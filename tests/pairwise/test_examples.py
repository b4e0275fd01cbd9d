import doctest
import re
import shlex
from pathlib import Path

import mapper.pairwise

PAGE = (Path(__file__).parents[2] / "docs/pairwise.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def test_python_examples(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks("pycon")), {}, "pairwise.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_command_examples(seedmap):
    assert blocks("console")
    for block in blocks("console"):
        command, _, shown = block.partition("\n")
        assert seedmap(*shlex.split(command)[2:]).stdout.decode().strip() == shown.strip()


def test_every_public_name_is_documented():
    methods = {name for name in vars(mapper.pairwise.Aligner) if not name.startswith("_")}
    assert {*mapper.pairwise.__all__, *methods} <= set(re.findall(r"\w+", PAGE))
