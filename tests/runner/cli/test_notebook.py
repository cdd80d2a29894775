"""Executes the example notebook in a real kernel."""

import re
from pathlib import Path

import pytest

from runner import load

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

EXAMPLE = Path(__file__).parents[3] / "examples" / "notebook.ipynb"
# The kernel interrupts itself, as the stop button would, once its panel shows the held run.
HELD = """
import os, signal, time
from IPython.display import DisplayHandle
from instances import Instance

def held(instance, search):
    while not os.path.exists("go"):
        time.sleep(0.01)
    return [0] * instance.n_jobs

def update(self, shown, update=DisplayHandle.update, **options):
    update(self, shown, **options)
    if "held" in shown["text/plain"] and "seed" in shown["text/plain"]:
        DisplayHandle.update = update
        print(shown["text/plain"])
        os.kill(os.getpid(), signal.SIGINT)

DisplayHandle.update = update
slow = {"instances": [Instance([[1], [2]])], "algorithms": [{"python": held}]}
runner.run(slow, "slow")
"""
RESUMED = """
import psutil
print(psutil.Process().children())
open("go", "w").close()
runner.run(slow, "slow")["status"].to_list()
"""


def said(cell):
    return "".join(x.get("text") or x.get("data", {}).get("text/plain", "") for x in cell.outputs)


@pytest.fixture(scope="module")
def cells(module_lab):
    notebook = nbformat.read(EXAMPLE, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or re.search("^%", cell.source, re.MULTILINE) for cell in code)
    again = [f"\n\n{code[0].source}", code[1].source]  # This undoes the edit, on other lines.
    added = [nbformat.v4.new_code_cell(text) for text in (*again, HELD, RESUMED)]
    added[2].metadata["tags"] = ["raises-exception"]
    notebook.cells = code + added
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_DISABLE_JIT", "1")
        patch.setenv("IPYTHONDIR", str(module_lab.folder / "ipython"))
        nbclient.execute(notebook, cwd=module_lab.folder, timeout=300)
    return notebook.cells


def test_the_example_shows_progress_a_table_and_a_figure(cells):
    assert "24/24 runs done, 0 failed" in said(cells[1])
    assert re.search(r"\n  sufferage +\d", said(cells[1]))  # the standings
    assert "climb" in cells[2].outputs[0].data["text/html"]
    assert [x.data["image/png"][:5] for x in cells[3].outputs] == ["iVBOR"]


def test_an_edit_reruns_that_algorithm_alone_and_undoing_it_reruns_nothing(cells, module_lab):
    assert "climb: climb() changed" in said(cells[4])
    assert "12/12 runs done" in said(cells[4])
    assert "Nothing to do" in said(cells[6])
    assert len(load(module_lab.folder / "results" / "notebook")) == 24


def test_an_interrupt_ends_the_workers_and_the_study_resumes(cells):
    assert "0/1 runs done, 0 failed, 1 left" in said(cells[7])
    assert "Stopped with 0/1 runs done" in said(cells[7])
    assert cells[7].outputs[-1].ename == "KeyboardInterrupt"
    assert re.fullmatch(r"\[\]\n1/1 runs done.*\['ok'\]", said(cells[8]), re.DOTALL)
