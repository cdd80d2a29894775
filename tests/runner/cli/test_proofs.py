import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from algorithms.pauses import note_compiling
from algorithms.proofs.certifying import certify
from instances import generate, read
from instances.formats import write
from runner import gap_table

INSTANCES = '[[instances]]\nfamily = "correlated-jobs"\njobs = 14\nmachines = 3\ncount = 3\n'


@pytest.fixture
def proven(lab):
    lab.study('name = "hybrid"', 'name = "min-min"', instances=INSTANCES)
    lab.run()
    return lab


def proofs(lab, out="out"):
    return sorted((lab.folder / out / "proofs").glob("*"))


def test_solve_writes_a_proof_that_both_checkers_accept_for_that_instance_only(lab):
    lab.write("t.csv", "job,A,B,C\nx,5.5,6,1\ny,7,8,1\nz,3,4,1\n")
    said = lab.cli("solve", "t.csv", "--ignore", "C", "--proof", "p", "--json")
    assert "it proves that this schedule is optimal" in said.err
    assert lab.cli("check", "t.csv", "p", "--ignore", "C").out.endswith("below 8.5\n")
    slow = lab.cli("check", "t.csv", "p", "--ignore", "C", "--time", "1e-9")
    assert (slow.status, slow.out, "p is undecided" in slow.err) == (3, "", True)
    refused = lab.cli("check", "t.csv", "p")
    assert (refused.status, "p does not hold for t.csv" in refused.err) == (1, True)
    lab.write("checker.py", lab.cli("check", "--print-checker").out)
    write(read("t.csv", ignore=["C"]), "t.txt")
    assert subprocess.check_output([sys.executable, "checker.py", "t.txt", "p"]).endswith(b" 8.5\n")


def test_a_proof_says_once_that_it_compiles(lab, monkeypatch):
    def compiling_twice(*arguments):
        note_compiling(), note_compiling()
        return certify(*arguments)

    monkeypatch.setattr("algorithms.proofs.certifying.certify", compiling_twice)
    lab.write("t.txt", "3 2\n5 6\n7 8\n3 4\n")
    assert lab.cli("solve", "t.txt", "--proof", "p").err.count("search for certificates") == 1


def test_a_proof_of_a_sum_names_its_objective_and_holds_for_no_other(lab):
    lab.write("t.txt", "3 2\n5 6\n7 8\n3 4\n")
    said = lab.cli("solve", "t.txt", "--objective", "completion", "--proof", "p")
    assert "this schedule is optimal for the objective completion" in said.err
    claim = "No schedule has a value below 19 for the objective completion\n"
    assert lab.cli("check", "t.txt", "p", "--objective", "completion").out == claim
    refused = lab.cli("check", "t.txt", "p")
    assert refused.status == 1
    assert "objective completion, not for makespan; give the same --objective" in refused.err
    lab.write("checker.py", lab.cli("check", "--print-checker").out)
    write(read("t.txt", objective="completion"), "sum.txt")
    command = [sys.executable, "-I", "-S", "checker.py", "sum.txt", "p"]
    assert subprocess.check_output(command, text=True) == claim


@pytest.mark.parametrize("objective", ["completion", "tardiness", "tardy-jobs"])
def test_a_study_of_a_sum_is_certified_and_verified(lab, objective):
    instances = f'objective = "{objective}"\n{INSTANCES.replace("14", "6")}'
    lab.study('name = "hybrid"', instances=instances)
    lab.run()
    said = lab.cli("certify", "out", "--workers", 1)
    assert said.status == 0
    certified = int(said.out.partition(f"certified for the objective {objective}: ")[2][0])
    assert certified == 3 if objective == "completion" else certified > 0
    assert ("has no branches" in said.err) == (certified < 3)
    verified = lab.cli("verify", "out")
    assert (verified.status, f"{certified} certified" in verified.out) == (0, True)
    assert all(path.read_text().startswith(f"{objective}-certificate 1") for path in proofs(lab))


def test_a_proof_does_not_hide_the_caveats_of_a_reading(lab):
    shop = Path(__file__).parents[3] / "examples" / "shop.xlsx"
    assert "with its caveats, it proves" in lab.cli("solve", shop, "--proof", "p").err
    assert "with its caveats" in lab.cli("check", shop, "p").out


def test_solve_says_how_the_certificate_differs_from_the_solver(lab):
    write(generate("setups", 15, 1, 1, setup_max=999), "t.txt")
    said = lab.cli("solve", "t.txt", "--proof", "p")
    assert "and the solver" in said.err
    assert lab.cli("check", "t.txt", "p").status == 0


@pytest.mark.parametrize("path", ["t.csv", "no/p", ".", "o.csv"])
def test_a_proof_never_replaces_another_file_of_the_command(lab, path):
    text = lab.write("t.csv", "job,A,B\nx,5,6\n").read_text()
    said = lab.cli("solve", "t.csv", "--output", "o.csv", "--proof", path)
    assert (said.status, said.out, (lab.folder / "t.csv").read_text()) == (2, "", text)


def test_certify_is_resumable_and_reports_keep_the_grounds_apart(proven):
    lab, before = proven, gap_table("out")
    assert set(before["proof"]) == {"solver"}
    assert "0 certified, 3 on a solver's word and 0 on a list" in lab.cli("verify", "out").out
    assert "certified: 3 of 3" in lab.cli("certify", "out", "--workers", 2).out
    files = lab.snapshot()
    assert "Certifying" not in lab.cli("certify", "out").err
    assert (lab.snapshot(), len(proofs(lab))) == (files, 3)
    assert gap_table("out").equals(before.with_columns(proof=pl.lit("certified")))
    assert "3 certified, 0 on a solver's word" in lab.cli("verify", "out").out
    slow = lab.cli("verify", "out", "--time", "1e-9")
    assert (slow.status, slow.out.count("is undecided"), "0 certified" in slow.out) == (3, 3, True)
    lab.cli("merge", "out", "--out", "merged")
    assert len(proofs(lab, "merged")) == 3


def test_a_damaged_or_swapped_certificate_is_a_fault_and_is_made_again(proven):
    lab = proven
    lab.cli("certify", "out", "--workers", 1)
    first, second, _ = proofs(lab)
    first.write_bytes(first.read_bytes().removesuffix(b"close\n"))
    second.write_text(second.read_text().replace("bound ", "bound 1"))
    said = lab.cli("verify", "out")
    assert (said.status, "2 faults" in said.out, "1 certified, 2 on" in said.out) == (1, True, True)
    assert sorted(gap_table("out", by="instance", algorithms="hybrid")["proof"])[1] == "solver"
    lab.cli("certify", "out", "--workers", 1)
    assert (lab.cli("verify", "out").status, len(proofs(lab))) == (0, 3)


def test_a_listed_optimum_rests_on_the_list(lab):
    lab.write("t.txt", "3 2\n5 6\n7 8\n3 4\n")
    lab.write("best.csv", "instance,best_known,optimal\nt.txt,8,true\n")
    lab.study(
        'name = "min-min"', instances='[[instances]]\nfiles = "t.txt"\nbest_known = "best.csv"'
    )
    lab.run()
    assert gap_table("out").select("reference_kind", "proof").row(0) == ("optimal", "list")
    assert "nothing to certify" in lab.cli("certify", "out").err


@pytest.mark.parametrize("name", ["min-min", "hybrid"])
def test_a_row_that_is_edited_to_be_optimal_is_found_out(lab, name):
    lab.study(f'name = "{name}"', instances=INSTANCES.replace("count = 3", "count = 1"))
    runs, instance = lab.run(), generate("correlated-jobs", 14, 3)
    poor = instance.times[:, 0].sum()
    runs.with_columns(
        makespan=poor,
        value=poor,
        lower_bound=poor,
        optimal=True,
        schedule=pl.Series([[list(range(14)), [], []]], dtype=runs["schedule"].dtype),
    ).write_parquet("out/runs/runs.parquet")
    said = lab.cli("certify", "out")
    assert (said.status, "is false" in said.err, proofs(lab)) == (1, True, [])
    verified = lab.cli("verify", "out")
    assert "0 certified, 1 on a solver's word" in verified.out
    assert ("never gives" in verified.out) == (name == "min-min")
    assert gap_table("out")["proof"].item() == "solver"


def test_a_killed_certify_leaves_no_process_and_goes_on(lab):
    lab.study('name = "hybrid"', instances=INSTANCES.replace("count = 3", "count = 150"))
    lab.run()
    process = lab.spawn("certify", "out", "--workers", 2)
    kept, children = lab.wait_for(lambda: proofs(lab)), process.children(recursive=True)
    process.send_signal(signal.SIGKILL)
    lab.wait_for(lambda: not any(lab.alive(child.pid) for child in children))
    assert "certified: 150 of 150" in lab.cli("certify", "out", "--workers", 1).out
    assert children
    assert set(kept) <= set(proofs(lab))
