import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs" / "two-sample.md", ROOT / "docs" / "kernels.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run(page, capsys):
    code = blocks(page, "python")
    assert code
    exec("\n".join(code), {})
    if page.name == "README.md":
        assert capsys.readouterr().out == blocks(page, "text")[0]


def test_quickstart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(ROOT / "examples" / "quickstart.py"))["result"]
    assert result.reject
    assert str(result) in capsys.readouterr().out
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")
