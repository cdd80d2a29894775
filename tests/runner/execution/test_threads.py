import json

from runner import load

BUSY = """
    import os, time

    def f(instance, search):
        began = time.monotonic()
        time.sleep(0.15)
        threads = search.threads, os.environ["OMP_NUM_THREADS"]
        with open("spans", "a") as spans:
            print(began, time.monotonic(), *threads, file=spans)
        return instance.times.argmin(axis=1)
"""


def test_threads_count_against_the_workers_and_the_report_warns(lab):
    lab.write("busy.py", BUSY)
    one, two = (f'label = "t{n}"\npython = "busy.py:f"\nbudget.threads = {n}' for n in (1, 2))
    lab.study(one, two, count=4)
    said = lab.cli("run", "s.toml", "--out", "out", "--workers", 3)
    spans = [list(map(float, line.split())) for line in (lab.folder / "spans").open()]
    in_use = [sum(n for a, b, n, _ in spans if a <= start < b) for start, *_ in spans]
    assert 2 <= max(in_use) <= 3
    assert {(n, libraries) for *_, n, libraries in spans} == {(1, 1), (2, 2)}
    assert set(load("out").select("algorithm", "threads").rows()) == {("t1", 1), ("t2", 2)}
    assert "1 for t1; 2 for t2" in " ".join(said.err.split())


def test_only_more_than_one_thread_changes_a_runs_id(lab):
    ids = []
    for budget in "", "budget.threads = 1", "budget.threads = 5":
        lab.study(f'name = "min-min"\n{budget}')
        said = lab.cli("run", "s.toml", "--out", "out", "--workers", 2)
        ids += load("out")["run_id"].to_list()
    assert ids[0] == ids[1] != ids[2]
    assert "budget.threads is 5, but --workers is 2" in " ".join(said.err.split())


def test_a_study_names_a_start_and_a_command_gets_its_threads(lab):
    lab.write("echo.sh", "#!/bin/sh\necho schedule 0 1 0 1 0 $1\n").chmod(0o700)
    command = 'label = "c"\ncommand = ["./echo.sh", "{threads}"]\nbudget.threads = 2'
    lab.study('name = "hybrid"\nparams.start = "min-min"', command)
    runs = {row["algorithm"]: row for row in lab.run(workers=2).to_dicts()}
    assert (runs["hybrid"]["optimal"], runs["hybrid"]["params"]) == (True, '{"start": "min-min"}')
    assert runs["c"]["schedule"][2] == [5]


def test_solve_takes_threads_and_a_start(lab):
    lab.write("t.csv", "job,A,B\nx,5,6\ny,7,8\nz,3,4\n")
    said = lab.cli("solve", "t.csv", "--threads", 3, "--param", "start=min-min", "--json")
    assert json.loads(said.out)["makespan"] == 8
    assert "--threads is 0" in lab.cli("solve", "t.csv", "--threads", 0).err
