"""Every notebook runs from top to bottom in an empty folder, and is stored without outputs."""

import re

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
TUNED_TO_A_LIMIT = re.compile(r".*ResultWarning: whether .* is too close to call.*\n.*\n")
"""An optimum lies on its constraint, so this warning is expected."""


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)

    this_python = KernelSpecManager(kernel_dirs=[])
    kernel = AsyncKernelManager(ip="127.0.0.1", kernel_spec_manager=this_python)
    client = NotebookClient(notebook, kernel, timeout=600)
    client.execute(cwd=str(tmp_path), cleanup_kc=True)
    nbformat.write(notebook, tmp_path / path.name)  # to look at, if this fails

    outputs = [output for cell in code for output in cell.outputs]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    warnings = [output.text for output in outputs if output.get("name") == "stderr"]
    assert [text for text in warnings if not TUNED_TO_A_LIMIT.fullmatch(text)] == []
