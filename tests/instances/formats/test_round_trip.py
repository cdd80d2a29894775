"""Random instances in random forms read back, and damaged files are read or refused."""

import csv
import io
import random
from contextlib import suppress

import numpy as np
import pytest

from instances import InputError, Instance, generate, read
from instances.families import FAMILIES
from instances.formats import write

NAMES = ["Bracket", "Shaft, long", "=1+1", 'Pipe 2"', "Größe 7", "a;b", "축", "<b>", "Cover"]


def random_table(rng):
    """Times, the names of the jobs, and the bytes of a file that holds them."""
    jobs = rng.sample(NAMES, rng.randint(2, 8))
    machines = [f"{rng.choice(['Line ', 'Maschine '])}{i}" for i in range(rng.randint(2, 5))]
    parts = rng.choice([1, 4])
    times = np.array([[rng.randint(1, 9000) / parts for _ in machines] for _ in jobs])
    for row in times[1:]:
        row[rng.randrange(len(row))] *= rng.choice([1, np.inf])
    separator, never = rng.choice(",;\t|"), rng.choice(["", "-", "n/a", "X", "inf"])
    mark = rng.choice(".,")
    cells = [[f"{t:g}".replace(".", mark).replace("inf", never) for t in row] for row in times]
    form = rng.choice(["rows", "columns", "long"])
    if form == "long":
        rows = [["job", "machine", "time"]]
        rows += [[jobs[j], machines[i], cells[j][i]] for j, i in np.ndindex(times.shape)]
        order = rng.sample(range(3), 3)
        rows = [[row[k] for k in order] for row in rows]
    else:
        rows = [[rng.choice(["", "Job", "Machine", "times"]), *machines]]
        rows += [[job, *row] for job, row in zip(jobs, cells, strict=True)]
        for heading in rng.sample(["Priority", "Due date", "Weight"], rng.randint(0, 2)):
            rows = [[*row, str(n) if n else heading] for n, row in enumerate(rows)]
        rows += [["Total", *["1"] * (len(rows[0]) - 1)]] * rng.randint(0, 1)
        rows = [list(row) for row in zip(*rows, strict=True)] if form == "columns" else rows
    rows.insert(rng.randrange(len(rows)), [])
    rows = [["Plan for week 12"]] * rng.randint(0, 1) + rows + [[], ["By Ann"]] * rng.randint(0, 1)
    left, right = [""] * rng.randint(0, 2), [""] * rng.randint(0, 2)
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=separator,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(left + row + right for row in rows)
    return times, jobs, file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice([b"", b"\n", b",", b'"', b"-", b"0", b" ", b":", rng.randbytes(2)])
        data[at : at + rng.choice([0, 1, 1, 9, 40, 10_000])] = junk
    return bytes(data)


def test_random_tables_read_back(save):
    for seed in range(400):
        times, jobs, data = random_table(random.Random(seed))
        instance = read(save(data))
        assert (instance.times.tolist(), instance.jobs) == (times.tolist(), tuple(jobs)), seed


def test_damaged_files_end_in_an_instance_or_a_refusal(save, tmp_path):
    rng = random.Random(0)
    samples = [random_table(rng)[2] for _ in range(20)]
    for family, suffix in ("setups", "txt"), ("setups", "json"), ("paper", "xlsx"):
        write(generate(family, jobs=3, machines=2), tmp_path / f"a.{suffix}")
        samples += [(tmp_path / f"a.{suffix}").read_bytes()] * 3
    times = save("Job,A,B / a,1,2 / b,3,4")
    setups = [b"machine,from,to,time\nA,a,b,1\nB,b,a,2\n", b",a,b\na,0,1\nb,2,0\n"]
    tries = 500
    accepted = 0
    for _ in range(tries):
        with suppress(InputError):
            read(save(damaged(rng.choice(samples), rng)), jobs_in=rng.choice([None, "columns"]))
            accepted += 1
        with suppress(InputError):
            read(times, setups=save(damaged(rng.choice(setups), rng)))
    assert 0 < accepted < tries


@pytest.mark.parametrize("suffix", [".txt", ".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("size", [(1, 1), (1, 3), (3, 1), (2, 2), (3, 2), (2, 3), (12, 4)])
def test_every_family_reads_back(tmp_path, suffix, size):
    for family in FAMILIES:
        instance = generate(family, jobs=size[0], machines=size[1])
        if instance.setups is None or suffix in (".txt", ".json"):
            write(instance, tmp_path / f"a{suffix}")
            again = read(tmp_path / f"a{suffix}")
            assert (again.digest, again.jobs) == (instance.digest, instance.jobs), family


@pytest.mark.parametrize("suffix", [".txt", ".json", ".csv"])
@pytest.mark.parametrize("times", [[[0.1 + 0.2, np.inf], [1e-7, 1e22]], [[1.125, 950], [2, 3]]])
def test_awkward_times_read_back_exactly(tmp_path, suffix, times):
    write(Instance(times), tmp_path / f"a{suffix}")
    assert read(tmp_path / f"a{suffix}").times.tolist() == times


def test_the_plain_format_is_as_documented(tmp_path):
    write(Instance([[3, np.inf], [0, 2.5]], [[[0, 1], [2, 0]]] * 2), tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text() == "2 2\n3 inf\n0 2.5\nsetups\n" + "0 1\n2 0\n" * 2


@pytest.mark.parametrize("instance", [Instance([[0, 1]]), Instance([[1]], [[[0]]])])
def test_refuses_to_write_what_would_not_read_back(tmp_path, instance):
    with pytest.raises(InputError, match=r"write \.txt or \.json"):
        write(instance, tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
