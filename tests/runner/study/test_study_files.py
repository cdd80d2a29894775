import inspect
from types import SimpleNamespace

import pytest

from instances import InputError, generate, read
from instances.formats import write
from runner.study.model import READER_OPTIONS
from runner.study.plan import in_shard, plan_runs
from runner.study.resolve import read_study
from runner.study.source import builtin_studies

RULE = 'name = "min-min"'
MINE = 'python = "mine.py:sample"'
FAMILY = '[[instances]]\nfamily = "uniform"\njobs = 6\nmachines = 3\n'


def ids(path):
    return set(plan_runs(read_study(path).design)["run_id"])


@pytest.mark.parametrize(
    ("top", "instances", "algorithm", "expected"),
    [
        ("seed = 3", FAMILY, RULE, "line 1: unknown key 'seed'; did you mean 'seeds'"),
        ("[budget]\ntme = 1", FAMILY, RULE, "line 2, budget: .* did you mean 'time'"),
        ("[budget]\ntime = 0", FAMILY, RULE, "budget.time: 0 is not a time limit"),
        ("[budget]\ntime = nan", FAMILY, RULE, "not a time limit"),
        ("[budget]\ngenerations = 1.5", FAMILY, RULE, "generations: 1.5 should be a valid integer"),
        ("[budget]\nmemory = 2000", FAMILY, RULE, 'like "500MB"'),
        ("budget = 5", FAMILY, RULE, "5 should be a table"),
        ("seeds = 0", FAMILY, RULE, "seeds: 0 is not a number of seeds"),
        ("seeds = true", FAMILY, RULE, "True is not a number of seeds"),
        ("seeds = [1, 1]", FAMILY, RULE, "1 is listed twice"),
        ("seeds = [-1]", FAMILY, RULE, "greater than or equal to 0"),
        ('name = "../up"', FAMILY, RULE, "use --out"),
        ("name = ", FAMILY, RULE, "not valid TOML.*line 1"),
        ("", " ", RULE, r"at least one \[\[instances\]\]"),
        ("", FAMILY.replace("uniform", "unifrom"), RULE, "did you mean 'uniform'"),
        ("", FAMILY + "params = { hgh = 3 }", RULE, "line 5.*did you mean 'high'"),
        ("", FAMILY + "params = { seed = 3 }", RULE, "not a parameter of a family"),
        ("", FAMILY + 'sheet = "a"', RULE, "'sheet' cannot be used with family"),
        ("", FAMILY + FAMILY, RULE, r"\[\[instances\]\] no. 2: .*two instances named"),
        ("", '[[instances]]\nfamily = "paper"', RULE, "needs both jobs and machines"),
        ("", '[[instances]]\nfiles = "none/*.txt"', RULE, "no file matches"),
        ("", FAMILY, 'name = "minmin"', "line 7.*did you mean 'min-min'"),
        ("", FAMILY, f"{RULE}\n[[algorithms]]\n{RULE}", "'min-min' is used twice"),
        ("", FAMILY, f"{RULE}\n{MINE}", "exactly one of"),
        ("", FAMILY, f'{RULE}\nlabel = "a\\u001b"', "control characters"),
        ("", FAMILY, f"{MINE}\ngrid = {{ tries = [] }}", "the list is empty"),
        ("", FAMILY, f"{MINE}\nparams.a = 1\ngrid.a = [2]", "both params and grid"),
        ("", FAMILY, 'python = "mine.py"', "does not name a function"),
        ("", FAMILY, 'python = "mien.py:f"', "did you mean 'mine.py'"),
        ("", FAMILY, 'python = "no.such:f"', "no module 'no.such'"),
        ("", FAMILY, 'command = "./a {instance}"', "without a shell"),
        ("", FAMILY, 'command = ["./absent"]', "no program './absent'"),
        ("", FAMILY, 'command = ["./mine.py"]', "chmod"),
        ("", FAMILY, 'command = ["sh", "absent.sh"]', "no file 'absent.sh'"),
        ("", FAMILY, 'command = ["sh", "{instnce}"]', "did you mean 'instance'"),
        ("", FAMILY, 'command = ["sh", "{generations}"]', "set generations"),
        ("", FAMILY.replace("uniform", "setups"), 'name = "ma"', "ma does not support setups"),
        ("", FAMILY + "params = { ready_max = -1 }", RULE, "ready_max is -1"),
        ("", FAMILY + "params = { release = 9 }", RULE, "did you mean 'release_max'"),
        ("seeds = 100000", FAMILY + "count = 1000", MINE, "100,000,000 runs, more than the limit"),
        ("seeds = 1000000000000", FAMILY, MINE, "limit of 10,000,000 runs"),
        ("", FAMILY.replace("6", "10000000000"), RULE, "too large for memory"),
    ],
)
def test_a_bad_study_is_refused_with_the_place_and_the_cure(
    lab, top, instances, algorithm, expected
):
    with pytest.raises(InputError, match=f"s.toml.*{expected}"):
        read_study(lab.study(algorithm, top=top, instances=instances))


def test_the_memory_limit_counts_every_table_of_an_instance(lab, monkeypatch):
    """18 times and 18 first setups fit in 40 entries, but 6 release dates more do not."""
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=40 * 32))
    read_study(lab.study(RULE, instances=FAMILY + "params = { first_setup_max = 9 }"))
    both = FAMILY + "params = { first_setup_max = 9, release_max = 9 }"
    with pytest.raises(InputError, match="has 42 matrix entries, and the limit here is 40"):
        read_study(lab.study(RULE, instances=both))


def test_an_unknown_study_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        read_study("papre")


@pytest.mark.parametrize("name", builtin_studies())
def test_built_in_studies_are_valid(name, request, monkeypatch):
    if name.startswith("record-"):
        monkeypatch.setenv("MAKESPAN_DATA", str(request.getfixturevalue("shared") / "data"))
    assert read_study(name).design.name == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(lab, encoding, newline):
    path = lab.study(f'{RULE}\nlabel = "règle générale"')
    plain = read_study(path).design
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert read_study(path).design == plain


def test_grids_budgets_and_seeds_belong_to_each_algorithm(lab):
    path = lab.study(
        RULE,
        f'{MINE}\nlabel = "g"\ngrid = {{ b = [1, 2], a = ["x"] }}\nbudget.time = "2m"\nseeds = [7]',
        top='seeds = 3\n[budget]\ntime = 1\ngenerations = 9\nmemory = "2GB"',
    )
    rule, first, second = read_study(path).design.algorithms
    assert (rule.seeds, rule.time_limit, rule.budget.grace) == ([0], 1, 0.25)
    assert (first.label, second.label, second.grid) == ("g(a=x,b=1)", "g(a=x,b=2)", "g")
    assert (second.seeds, second.time_limit, second.generation_limit) == ([7], 120, 9)
    assert (second.budget.memory, second.budget.grace) == (2 * 2**30, 6)


def test_files_are_grouped_by_folder_and_take_reader_options(lab):
    lab.write("data/b10.csv", "1,2,3\n4,5,6\n")
    lab.write("data/b9.csv", "1,2\n4,5\n")
    lab.write("data/best.csv", "instance,best_known,optimal\nb9.csv,4,true\n")
    table = '[[instances]]\nfiles = "data/*.csv"\nbest_known = "data/best.csv"\n'
    with pytest.raises(InputError, match="use the key jobs_in"):
        read_study(lab.study(RULE, instances=table))
    found = read_study(lab.study(RULE, instances=table + 'jobs_in = "columns"')).design.instances
    assert [(i.group, i.name, i.n_jobs, i.best_known, i.optimal) for i in found] == [
        ("data", "b9.csv", 2, 4, True),
        ("data", "b10.csv", 3, None, False),
    ]


def test_every_option_of_the_readers_is_a_key(lab):
    assert inspect.signature(read).parameters.keys() - {"path", "objective"} == READER_OPTIONS
    (lab.folder / "a.csv").write_bytes("job;Печь;Пресс\nJ1;1,200;2,500\n".encode("koi8-r"))
    table = '[[instances]]\nfiles = "a.csv"\nencoding = "koi8-r"\ndecimal = '
    for decimal, first in ("comma", 1.2), ("point", 1200):
        [loader] = read_study(lab.study(RULE, instances=f'{table}"{decimal}"')).loaders
        assert (loader().machines[0], loader().times[0, 0]) == ("Печь", first)


def test_ids_do_not_depend_on_where_the_study_lies(lab):
    write(generate("paper", jobs=4, machines=2), lab.folder / "one.txt")
    table = '[[instances]]\nfiles = "*.txt"'
    before = ids(lab.study(MINE, 'command = ["sh", "mine.py"]', instances=table))
    moved = lab.folder.rename(lab.folder.with_name("else[where]"))
    assert ids(moved / "s.toml") == before


def test_reordering_and_raising_seeds_keep_ids_and_shards(lab):
    def shard(*algorithms, seeds):
        design = read_study(lab.study(*algorithms, top=f"seeds = {seeds}", count=4)).design
        return set(plan_runs(design).filter(in_shard("2/3"))["run_id"])

    assert shard(RULE, MINE, seeds=2) < shard(MINE, RULE, seeds=5)


def test_shards_split_each_algorithm_evenly(lab):
    plan = plan_runs(read_study(lab.study(RULE, MINE, top="seeds = 5", count=3)).design)
    shards = [plan.filter(in_shard(f"{k}/3")) for k in (1, 2, 3)]
    assert [sorted(shard["algorithm"]) for shard in shards] == [[0, 1, 1, 1, 1, 1]] * 3
    assert {run for shard in shards for run in shard["run_id"]} == set(plan["run_id"])


@pytest.mark.parametrize("shard", ["0/3", "4/3", "1", "a/b"])
def test_a_bad_shard_is_refused(shard):
    with pytest.raises(InputError, match="K from 1 to N"):
        in_shard(shard)


@pytest.mark.parametrize(
    ("algorithm", "edited", "counts"),
    [
        ('python = "main.py:f"', "deep/leaf.py", True),
        ('python = "main.py:f"', "lazy.py", True),
        ('python = "main.py:f"', "mine.py", False),
        ('python = "deep.branch:f"', "deep/leaf.py", True),
        ('python = "deep.branch:f"', "deep/__init__.py", True),
        ('command = ["sh", "main.py"]', "deep/leaf.py", True),
        ('command = ["sh", "--config={file}"]\nparams.file = "tune.ini"', "tune.ini", True),
    ],
)
def test_an_edit_changes_ids_only_if_the_algorithm_uses_the_file(lab, algorithm, edited, counts):
    lab.write("main.py", "from deep import branch\ndef f(i, s):\n    import lazy")
    lab.write("deep/branch.py", "from .leaf import *")
    for name in "deep/__init__.py", "deep/leaf.py", "lazy.py", "tune.ini":
        lab.write(name, "")
    before = ids(lab.study(algorithm))
    lab.write(edited, "x = 1")
    assert (ids("s.toml") != before) == counts
