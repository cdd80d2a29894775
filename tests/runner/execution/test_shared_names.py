"""A user's own `algorithms`, `instances` or `runner`, with modules that are named like ours."""

import pickle
import pkgutil
import sys

import pytest

import algorithms
import instances
import runner
from runner.study.resolve import read_study


def errors(lab, source, *others):
    """Run `source` as the body of an algorithm, and give the error of each run."""
    body = "".join(f"    {line.strip()}\n" for line in source.strip().splitlines())
    lab.write("a.py", f"def solve(instance, search):\n{body}    return [0] * 6\n")
    lab.study('python = "a.py:solve"', *others, top="seeds = 1\n[budget]\ngenerations = 2")
    return lab.run()["error"].to_list()


def test_every_module_name_of_ours_is_free_for_the_user(lab):
    """The names are read from the packages, so a module that is added later is tested too."""
    lines = []
    for package in algorithms, instances, runner:
        for module in pkgutil.iter_modules(package.__path__):
            name = f"{package.__name__}.{module.name}"
            lab.write(f"{name.replace('.', '/')}.py", f"MINE = {name!r}")
            lines += [f"from {name} import MINE; assert MINE == {name!r}"]
    assert len(lines) > 20
    lines += ["assert __import__('algorithms').solve(instance, 'min-min').makespan > 0"]
    assert errors(lab, "\n".join(lines)) == [None]


@pytest.mark.parametrize("built_in_first", [False, True])
def test_every_form_of_import_gets_the_users_module_and_built_ins_get_ours(lab, built_in_first):
    lab.write("algorithms/genetic.py", "from .common import A\ndef ga(): return 'my ga'")
    lab.write("algorithms/common.py", "A = 1\ndef both():\n from . import genetic\n return genetic")
    lab.write("algorithms/models/__init__.py", "from . import mip")
    lab.write("algorithms/models/mip.py", "from ..genetic import ga\ndef mip(): return 'my mip'")
    built_ins = """
        from algorithms import solve
        assert solve(instance, "ga", generations=2).generations == 2
        assert solve(instance, "mip").optimal
    """
    own = """
        import importlib
        from algorithms.genetic import ga
        assert ga() == "my ga"
        import algorithms.models
        assert algorithms.models.mip.mip() == "my mip" and algorithms.models.mip.ga is ga
        import algorithms.models.mip as model
        from algorithms.models import mip
        from algorithms import common, genetic
        assert model is mip is algorithms.models.mip and common.both() is genetic
        assert importlib.import_module("algorithms.genetic").ga is genetic.ga is ga
    """
    source = built_ins + own if built_in_first else own + built_ins + own
    assert errors(lab, source, 'name = "ga"', 'name = "mip"') == [None] * 3


def test_a_users_file_supplies_names_that_are_modules_of_ours_and_read_still_works(lab):
    lab.write("instances.py", "from instances import read\nbounds = 'mine'\nevaluate = 'mine'")
    lab.write("shop.txt", "2 2\n1 9\n9 2\n")
    source = """
        from instances import bounds, evaluate, read
        assert bounds == "mine" and evaluate(read("shop.txt"), [0, 1]) == 2
    """
    assert errors(lab, source) == [None]


def test_a_users_own_read_and_run_are_not_hidden_by_ours(lab):
    lab.write("instances.py", "read = 'mine'")
    lab.write("runner.py", "run = 'mine'")
    source = "from instances import read\nfrom runner import run\nassert read == run == 'mine'"
    assert errors(lab, source) == [None]


def test_no_public_name_of_runner_hides_a_users_own(lab):
    lab.write("runner.py", " = ".join([*runner.__all__, "'mine'"]))
    lines = [f"from runner import {name} as it; assert it == 'mine'" for name in runner.__all__]
    assert errors(lab, "\n".join(lines)) == [None]


def test_our_module_supplies_what_the_users_module_of_that_name_lacks(lab):
    lab.write("algorithms/search.py", "from algorithms.search import Search\nMINE = 1")
    source = "from algorithms.search import MINE, Search\nassert isinstance(search, Search)"
    assert errors(lab, source) == [None]


def test_a_name_that_neither_side_has_is_an_import_error(lab):
    lab.write("algorithms/genetic.py", "")
    (error,) = errors(lab, "from algorithms.genetic import absent")
    assert "ImportError: cannot import name 'absent'" in error


def test_a_pickle_from_the_users_own_program_finds_its_class(lab):
    lab.write("algorithms/genetic.py", "class Genes: pass")
    lab.write("algorithms/models/net.py", "class Net: size = 3")
    # These are what `pickle` writes for the two classes where makespan is not in use.
    genes, net = (
        pickle.GLOBAL + name + pickle.STOP
        for name in (b"algorithms.genetic\nGenes\n", b"algorithms.models.net\nNet\n")
    )
    source = f"""
        import pickle
        assert pickle.loads({net!r}).size == 3
        from algorithms.genetic import Genes
        assert pickle.loads({genes!r}) is Genes is type(pickle.loads(pickle.dumps(Genes())))
    """
    assert errors(lab, source) == [None]


def test_a_folder_of_data_leaves_imports_alone(lab):
    lab.write("instances/formats/a.txt", "")
    source = "import inspect\nassert inspect.isbuiltin(__import__)"
    assert errors(lab, source) == [None]


def test_editing_such_a_module_reruns_the_algorithm(lab):
    lab.write("a.py", "from algorithms.genetic import M\nsolve = lambda i, s: [M] * 6")
    lab.study('python = "a.py:solve"')
    for machine in 0, 2:
        lab.write("algorithms/genetic.py", f"M = {machine}")
        assert len(lab.run()["schedule"][0][machine]) == 6


def test_pythons_own_import_functions_are_left_alone(lab):
    lab.write("algorithms/genetic.py", "")
    source = """
        import algorithms.genetic, builtins, inspect, sys
        assert algorithms.genetic.__name__ == "algorithms._user_genetic"
        assert inspect.isbuiltin(builtins.__import__)
        assert sys.modules["importlib"].import_module.__module__ == "importlib"
    """
    assert errors(lab, source) == [None]


def test_a_module_named_like_a_public_function_does_not_replace_it(lab):
    lab.write("algorithms/solve.py", "MINE = 1")
    source = """
        from algorithms.solve import MINE
        from algorithms import solve
        assert solve(instance, "min-min").makespan > MINE
    """
    assert errors(lab, source) == [None]


def test_a_pickle_finds_a_class_of_the_users_instances_file(lab):
    lab.write("instances.py", "class Shop: size = 3")
    shop = pickle.GLOBAL + b"instances\nShop\n" + pickle.STOP
    assert errors(lab, f"import pickle\nassert pickle.loads({shop!r}).size == 3") == [None]


def test_a_users_kernel_may_call_one_in_such_a_module(lab):
    lab.write("algorithms/genetic.py", "import numba\nsize = numba.njit(lambda x: len(x))")
    source = "import numpy, algorithms.genetic\nassert algorithms.genetic.size(numpy.ones(2)) == 2"
    assert errors(lab, source) == [None]


FAMILY = """
    from algorithms import solve
    from algorithms.genetic import TIME
    from instances import EXTRA, Instance

    def flat(rng, jobs, machines):
        from algorithms import common
        assert solve(Instance([[1, 2]]), "ga", generations=1).makespan == 1
        return [[TIME + EXTRA + common.MORE] * machines] * jobs
"""


@pytest.mark.parametrize("is_package", [False, True])
@pytest.mark.parametrize("file", ["family.py", "algorithms/rules.py"])
def test_a_familys_file_gets_the_users_modules_and_leaves_none_behind(lab, file, is_package):
    lab.write(file, FAMILY)
    lab.write("instances.py", "EXTRA = 100")
    if is_package:
        lab.write("algorithms/__init__.py", "")
    table = f'[[instances]]\nfamily = "{file}:flat"\njobs = 2\nmachines = 1\n'
    study = lab.study('name = "min-min"', instances=table)
    before = list(algorithms.__path__), sys.path.copy(), sys.meta_path.copy()
    for time in 1, 2:
        lab.write("algorithms/genetic.py", f"TIME = {time}")
        lab.write("algorithms/common.py", f"MORE = {10 * time}")
        assert read_study(study).loaders[0]().times.tolist() == [[100 + 11 * time]] * 2
    assert (algorithms.__path__, sys.path, sys.meta_path) == before
    assert "algorithms._user_genetic" not in sys.modules
    assert lab.run()["makespan"].to_list() == [2 * 122]
