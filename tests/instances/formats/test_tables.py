"""One small shop, saved in the ways that people save it."""

import csv
import json
import re
import shlex
from itertools import product
from math import inf

import pytest

from instances import InputError, evaluate, read
from instances.formats import read_explained

TIMES = [[14, 22], [25, 17], [9, 16]]
BODY = "Bracket,14,22 / Flange,25,17 / Spacer,9,16"
CLEAN = f"Job,Mill,Lathe / {BODY}"
TURNED = "Mill,14,25,9 / Lathe,22,17,16"

SAME_AS_CLEAN = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "declared separator": "sep=; / " + CLEAN.replace(",", ";"),
    "markdown": f"``` / Job,Mill,Lathe / ---,--:,--: / {BODY} / ```".replace(",", " | "),
    "row of no units": f"Job,Mill,Lathe / ,-,- / {BODY}",
    "starts at B3": ",, / ,, / ," + CLEAN.replace(" / ", ",, / ,"),
    "blank rows": CLEAN.replace(" / ", " / ,, / "),
    "titles": f"Plan for week 12 / Plant,North / Week,12 /  / {CLEAN}",
    "title as wide as the table": f"Plan,North,March / {CLEAN}",
    "machines under one merged heading": f"Job,Machine, / ,Mill,Lathe / {BODY}",
    "row of units": f"Job,Mill,Lathe / ,min,min / {BODY}",
    "pandas index": ",Job,Mill,Lathe / 0,Bracket,14,22 / 1,Flange,25,17 / 2,Spacer,9,16",
    "pandas pivot": f"machine,Mill,Lathe / job,, / {BODY}",
    "running number": "No.,Part,Mill,Lathe / 1,Bracket,14,22 / 2,Flange,25,17 / 3,Spacer,9,16",
    "names last": "Mill,Lathe,Job / 14,22,Bracket / 25,17,Flange / 9,16,Spacer",
    "corner names the columns": f"Machine,Mill,Lathe / {BODY}",
    "corner names both": f"Job \\ Machine,Mill,Lathe / {BODY}",
    "machines in rows": f"Machine,Bracket,Flange,Spacer / {TURNED}",
    "machines in rows under Job": f"Job,Bracket,Flange,Spacer / {TURNED}",
    "total": f"{CLEAN} / Grand Total,48,55",
    "stale total": f"{CLEAN} / Summe,1,2",
    "total without a label": f"{CLEAN} / ,48,55",
    "subtotals": "Job,Mill,Lathe / Bracket,14,22 / Flange,25,17 / North total,39,39 / Spacer,9,16",
    "statistics": f"{CLEAN} / Average,16,18.3 / Min,9,16 / Max,25,22 / Capacity,480,480",
    "columns of figures": (
        "Job,Weight (kg),Mill,Lathe,Due in days,Total,Best / Bracket,3,14,22,5,36,14 / "
        "Flange,1,25,17,6,42,17 / Spacer,2,9,16,0,25,9"
    ),
    "rows of figures": (
        f"Machine,Bracket,Flange,Spacer,Total / {TURNED.replace('9', '9,48')},55 / "
        "Due date,2026-03-01,2026-03-02,2026-03-03, / Priority,1,2,3, / Owner,Ann,Bo,Cy,"
    ),
    "German figures": (
        "Auftragsnummer;Kunde;Mill;Lathe;Liefertermin;Priorität / Bracket;Nord;14;22;46091;1 / "
        "Flange;Süd;25;17;46092;2 / Spacer;Ost;9;16;46093;1 / Gesamt;;48;55;;"
    ),
    "Korean figures": (
        "작업명,Mill,Lathe,우선순위 / Bracket,14,22,1 / Flange,25,17,2 / Spacer,9,16,3 / "
        "합계,48,55,"
    ),
    "notes below": f"{CLEAN} / Note: in minutes, without setup /  / Ann / Checked:,12",
    "note right below": f"{CLEAN} / Times in minutes,, / End of report",
    "size line above the headings": f"3,2 / {CLEAN}",
    "hours of the machines": f"{CLEAN} / Hours per day,8,8",
    "compound headings": "Job,Ship date,Zip code,Mill,Lathe / "
    + re.sub(r"(?<=[a-z]),", ",1,2,", BODY),
    "records in JSON": json.dumps(
        [
            {"job": "Bracket", "Mill": 14, "Lathe": 22},
            {"job": "Flange", "Mill": 25, "Lathe": 17},
            {"Lathe": 16, "Mill": 9, "job": "Spacer"},
        ]
    ),
    "note at the side": "Job,Mill,Lathe / Bracket,14,22,,rush / Flange,25,17 / Spacer,9,16",
    "row of text": f"{CLEAN} / Operator,Ann,Bo",
    "hourly rates": "Machine,Hourly rate,Bracket,Flange,Spacer / "
    + re.sub(r"(?<=[a-z]),", ",80,", TURNED),
    "due dates tell the sides": "OF,Mill,Lathe,Date de livraison / "
    + f"{BODY} /".replace(" /", ",12/03/2026 /")[:-2],
    "long, with a shared part": (
        "Part,Order,Machine,Time / P,Bracket,Mill,14 / P,Flange,Mill,25 / P,Spacer,Mill,9 / "
        "P,Bracket,Lathe,22 / P,Flange,Lathe,17 / P,Spacer,Lathe,16"
    ),
    "comment": "# plan / Job,Mill,Lathe / Bracket,14,22 / # Old,1,2 / Flange,25,17 / Spacer,9,16",
    "headings again": CLEAN.replace("Flange", "Job,Mill,Lathe / Flange"),
    "units in cells": re.sub(r"\d+", r"\g<0> min", CLEAN),
    "wide digits": CLEAN.replace("14", "\uff11\uff14"),
    "long": (
        "time,Machine,Job ID / 14,Mill,Bracket / 25,Mill,Flange / 9,Mill,Spacer / "
        "22,Lathe,Bracket / 17,lathe.,Flange / 16,Lathe,Spacer / 16,Lathe,Spacer / 103,,Total"
    ),
    "long, from a pivot table": (
        "Auftrag;Maschine;Dauer;Priorität / Bracket;Mill;14;1 / ;Lathe;22;1 / Flange;Mill;25;2 / "
        ";Lathe;17;2 / Spacer;Mill;9;1 / ;Lathe;16;1"
    ),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_reads_the_same_as_clean(save, form):
    path = save(SAME_AS_CLEAN[form])
    instance = read(path)
    assert instance.times.tolist() == TIMES
    assert instance.jobs == ("Bracket", "Flange", "Spacer")
    assert instance.machines == ("Mill", "Lathe")
    assert instance.name == path.name


@pytest.mark.parametrize(
    "text",
    [
        ",J1,J2,J3 / A,14,25,9 / B,22,17,16",
        "Job,Task 1,Task 2,Task 3 / Line 1,14,25,9 / Line 2,22,17,16",
        ",T1,T2,T3 / P1,14,25,9 / P2,22,17,16",
        ",M1,M2 / P1,14,22 / P2,25,17 / P3,9,16",
        "Job,1,2 / 1,14,22 / 2,25,17 / 3,9,16",
        ",M1,M2 / 101,14,22 / 205,25,17 / 307,9,16",
        "Darab,M1,M2 / 101,14,22 / 205,25,17 / 307,9,16",
        *(
            f"{corner},Haas,Mazak / 41,14,22 / 57,25,17 / 50,9,16"
            for corner in ("Sales order", "Shop Order No", "N° de commande", "P/N", "製番")
        ),
        "Job A,Job B,Job C / 14,25,9 / 22,17,16",
        *(f"Job,Line{x}A,Line{x}B / a,14,22 / b,25,17 / c,9,16" for x in (" ", "-", "_", "")),
        "Job,Line (old),Line (new) / a,14,22 / b,25,17 / c,9,16",
        "Job,CPU,GPU / a,14,22 / b,25,17 / c,9,16",
        "CPU,T1,T2,T3 / 4,14,25,9 / 7,22,17,16",
        "task,cpu,time / a,0,14 / a,1,22 / b,0,25 / b,1,17 / c,0,9 / c,1,16",
        ",设备A,设备B / a,14,22 / b,25,17 / c,9,16",
        "Part,A,B / Frame,14,22 / Weight,25,17 / Cover,9,16",
        "Job,Printer,Time / 1,1,14 / 1,2,22 / 2,1,25 / 2,2,17 / 3,1,9 / 3,2,16",
        "Machine,1,2,3 / 1,14,25,9 / 2,22,17,16",
        ",Machines, / ,1,2 / a,14,22 / b,25,17 / c,9,16",
        "M1 M2 / J1 14 22 / J2 25 17 / J3 9 16",
        "M1,M2 / 14,22 / 25,17 / 9,16",
        "J1,14,22 / J2,25,17 / J3,9,16",
        "Job    Line 1  Line 2 / Big A  14      22 / Big B  25      17 / C      9       16",
        "Máquina;Pedido 1;Pedido 2;Pedido 3 / A;14;25;9 / B;22;17;16",
        ",ジョブ1,ジョブ2,ジョブ3 / 機械1,14,25,9 / 機械2,22,17,16",
        "Job,X,Y / Total rebuild,14,22 / Weight plate,25,17 / Cover,9,16",
        '{"J1": {"A": 14, "B": 22}, "J2": {"A": 25, "B": 17}, "J3": {"A": 9, "B": 16}}',
        "Job,h,s / a,14,22 / b,25,17 / c,9,16",
        "Job,Day shift,Night shift / a,14,22 / b,25,17 / c,9,16",
        "Job,Max,Min / a,14,22 / b,25,17 / c,9,16",
        "Job,Max,Anna / a,14,22 / b,25,17 / c,9,16",
        "Job,Unit 1,Unit 2 / Order,14,22 / NA,25,17 / Size,9,16",
        "3,2 / 14,22 / 25,17 / 9,16",
        "My shop / 3;2 / 14;22 / 25;17 / 9;16",
        "3 2 / a 14 22 / b 25 17 / c 9 16",
        "J1,M1,14 / J1,M2,22 / J2,M1,25 / J2,M2,17 / J3,M1,9 / J3,M2,16",
        "job,machine,p / 0,0,14 / 0,1,22 / 1,0,25 / 1,1,17 / 2,0,9 / 2,1,16",
    ],
)
def test_finds_the_jobs(save, text):
    assert read(save(text)).times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("Job,A,B,C,D,E,F / a,,-,X,N/A,inf,3", {}, [[inf] * 5 + [3]]),
        ("Job;A;B / a;3,5;1.200,25", {}, [[3.5, 1200.25]]),
        ("Job;A;B / a;1,200;1,2", {}, [[1.2, 1.2]]),
        ("Job;A;B / a;1.400;900", {}, [[1400, 900]]),
        ("Job;A;B / a;1,125;2,375", {}, [[1.125, 2.375]]),
        ('Job,A,B / a,"1,400","2,500"', {}, [[1400, 2500]]),
        ("Job,A,B / a,1.125,3", {}, [[1.125, 3]]),
        ("Job;A;B;C / a;1 200;1'300;1\u202f400,5", {}, [[1200, 1300, 1400.5]]),
        ("Job;A;B / a;1.200;2.500", {"decimal": "comma"}, [[1200, 2500]]),
        ("Job;A;B / a;1.200;2.500", {"decimal": "point"}, [[1.2, 2.5]]),
        ("Job A B / a 3,5 4,25", {}, [[3.5, 4.25]]),
        ("Job,A,B,C,D / a,1:30,26:00,0:01:30,1h 5m", {}, [[90, 1560, 1.5, 65]]),
        ("Job,A (h),B [min] / a,1.1,30", {}, [[66, 30]]),
        ("Job,A (h),B (h) / a,1.5,2", {}, [[1.5, 2]]),
        ("Job,A,B / a,0,2", {"zero": "time"}, [[0, 2]]),
        ("Job,A,B / a,0,2", {"zero": "ineligible"}, [[inf, 2]]),
        ("Job,Qty,A,B / a,10,2,-", {"cells": "time"}, [[2, inf]]),
        ("Job,Lot size,A,B / a,10,2,-", {"cells": "unit-time"}, [[20, inf]]),
        ("Job,Menge,A,B,C / a,10,2,-,0", {"cells": "rate"}, [[5, inf, inf]]),
        ("Machine,a,b / Units,10,4 / M1,2,3", {"cells": "unit-time"}, [[20], [12]]),
        ("Qty,10,4 / Machine,a,b / M1,2,3", {"cells": "unit-time"}, [[20], [12]]),
        ("Zz,A / 107,1 / 102,2 / 350,3 / 211,4", {"jobs_in": "rows"}, [[1], [2], [3], [4]]),
        ("0,1,2,3,4,5,6,7,8,9 / 7,7,7,7,7,7,7,7,7,7", {"jobs_in": "rows"}, [[7] * 10]),
        ("job,qty,machine,rate / a,10,A,2 / a,10,B,5", {"cells": "rate"}, [[5, 2]]),
        ("job,machine,time,unit / a,A,2,h / a,B,5,min", {}, [[120, 5]]),
        ("job,tool,time / a,A,2 / b,B,5", {}, [[2, inf], [inf, 5]]),
        ("job,machine,time / a,A,2 / b,B,5", {}, [[2, inf], [inf, 5]]),
        ("Job,A,Old / x1,1,oops / x2,3,4 / x3,,", {"ignore": ["old", "row 4"]}, [[1], [3]]),
        ("1 2 3 / 4 5 6", {"jobs_in": "rows"}, [[1, 2, 3], [4, 5, 6]]),
        ("1,2,3 / 4,5,6", {"jobs_in": "columns"}, [[1, 4], [2, 5], [3, 6]]),
        ("-,2 / 4,5", {"jobs_in": "rows"}, [[inf, 2], [4, 5]]),
        ("7 / 8", {"machines": 1}, [[7], [8]]),
        ("Job,A / a,7", {}, [[7]]),
        ("Machine,a,b / M1,1,2 / M2,,", {}, [[1, inf], [2, inf]]),
        (
            "Job,A,B,C / a,1,2,3 / b,2,3,4 / c,3,4,5 / Osszes,6,9,12",
            {},
            [[1, 2, 3], [2, 3, 4], [3, 4, 5]],
        ),
    ],
)
def test_reads_the_cells(save, text, options, times):
    assert read(save(text), **options).times.tolist() == times


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Name,A,B / {BODY}", ["--jobs-in"]),
        ("1 2 3 4 / 5 6 7 8", ["--jobs-in"]),
        (CLEAN.replace("17", "l7"), ["C3", "'l7'", "Flange", "Lathe"]),
        (CLEAN.replace("17", "-17"), ["C3", "-17", "negative"]),
        (CLEAN.replace("17", "#DIV/0!"), ["C3", "#DIV/0!"]),
        (CLEAN.replace("17", "=B3-8"), ["C3", "formula"]),
        (CLEAN.replace("17", "1:70"), ["C3", "1:70"]),
        (CLEAN.replace("17", "1e999"), ["C3"]),
        (CLEAN.replace("17", "1:10"), ["C3", "one way"]),
        (CLEAN.replace("17", "0"), ["C3", "--zero"]),
        (CLEAN.replace("25,17", "tbd,tbd"), ["B3", "tbd"]),
        (CLEAN.replace("25,17", ","), ["Flange", "no machine"]),
        (CLEAN.replace("9,16", ","), ["Spacer", "no machine"]),
        (CLEAN.replace("17", "17,5"), ["D3", "no name"]),
        (CLEAN.replace("Flange", "Bracket"), ["Bracket", "row 2", "row 3"]),
        (CLEAN.replace("Lathe", "Mill"), ["Mill", "column B", "column C"]),
        (CLEAN.replace("Flange", ""), ["row 3", "no name"]),
        (CLEAN.replace("Flange", '"Flange'), ["row 3", "quote"]),
        (CLEAN.replace("Mill", "Mill (h)"), ["hours", "without a unit"]),
        (CLEAN.replace("Mill", "Mill (pcs/h)"), ["--cells"]),
        (CLEAN.removesuffix(",16"), ["C4", "cut short"]),
        (f"{CLEAN} /  / Week 13 / {CLEAN}", ["second table", "row 7"]),
        (f"{CLEAN} / ,, / Lunch break,30,", ["Lunch break", "--ignore"]),
        ("Job,A,B,,Crew,Heads / a,1,2,,Early,8 / b,3,4,,Late,7", ["second table", "column E"]),
        ("Job;A;B / a;1.200;2.500", ["B2", "--decimal", "1200", "1.2"]),
        ("Job;A;B / a;1,200;2,500", ["B2", "--decimal"]),
        ("Quantity,10,4 / Machine,a,b / M1,2,3", ["Quantity", "--cells"]),
        ("Job,Order quantity,A,B / a,10,2,3", ["Order quantity", "--cells"]),
        ("job,machine,time / a,A,2 / b,A,1 / a,A,3", ["'a' on 'A'", "C2", "C4"]),
        ("3,3 / 1,2,3 / 4,5,6", ["3 jobs", "cut short"]),
        ("Job,Mill,Lathe", ["no times"]),
    ],
)
def test_refuses_with_cause_and_cure(save, refusal, text, words):
    message = refusal(save(text))
    assert [word for word in words if word not in message] == [], message


def test_says_how_it_read(save):
    text = "Order,Customer,Mill,Lathe,Due date / a,North,1,2,2026-03-10 / Total,,1,2,"
    assert read_explained(save(text))[1] == (
        "1 job × 2 machines, jobs in rows; ignored: Customer, Due date, Total"
    )


def test_says_how_it_read_a_doubtful_number(save):
    assert "1.400 read as 1400" in read_explained(save("Job;A;B / a;1.400;900"))[1]


def test_refuses_options_that_do_not_fit(save, refusal):
    assert "did you mean 'Lathe'" in refusal(save(CLEAN), ignore=["Lahte"])
    assert "Quantity" in refusal(save(CLEAN), cells="rate")
    with pytest.raises(InputError, match="--jobs-in takes rows or columns"):
        read(save(CLEAN), jobs_in="row")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((name, "Job,Größe ü,선반") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")),
        ("cp1252", "Auftrag,Fräse,Größe"),
        ("cp1252", "Tarefa,Fundição,Prensa"),
        ("cp1252", "Tâche,Étau – 1,Scie"),
        ("cp1252", "Job,Søren,Müller"),
        ("cp1250", "Zakázka,Hřídel,Čep"),
        ("cp1250", "Zlecenie,Piła,Śruba"),
        ("cp1254", "İş,Dişli,Göbek"),
        ("cp949", "작업,밀링,선반"),
        ("cp949", "Job,가나,다라"),
        ("cp932", "作業,旋盤,フライス"),
        ("gb18030", "任务,车床,铣床"),
        ("cp1251", "Заказ,Токарный,Фрезерный"),
    ],
)
def test_keeps_names_in_any_encoding(save, encoding, names):
    instance = read(save(f"{names}\r\na,1,2\r", encoding=encoding))
    assert instance.machines == tuple(names.split(",")[1:])


def test_the_encoding_can_be_given(save):
    path = save("Job,Łuk,Piła / a,1,2", encoding="cp1250")
    assert read(path, encoding="cp1250").machines == ("Łuk", "Piła")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"<html><table><tr><td>1</td>", "web page"),
        (bytes(range(256)) * 9, "neither text nor a workbook"),
        ("Job,A\na,1".encode("utf-16")[:-1], "cut short"),
        pytest.param(b"1," * 500_000, "limit", id="endless line"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_refuses_what_is_not_a_table(save, refusal, data, cause):
    assert cause in refusal(save(data))


def test_refuses_what_is_not_a_file(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "gone.csv")
    assert "folder" in refusal(tmp_path)


def test_every_expected_reading_holds(shared, refusal):
    with (shared / "inputs/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        path, flags = shared / "inputs" / row["file"], shlex.split(row["options"])
        options = {flags[0][2:].replace("-", "_"): flags[1]} if flags else {}
        if row["message_names"]:
            assert row["message_names"] in refusal(path, **options)
            continue
        instance = read(path, **options)
        assert instance.times.shape == (int(row["jobs"]), int(row["machines"]))
        choices = [[i for i, time in enumerate(times) if time < inf] for times in instance.times]
        best = min(evaluate(instance, assignment) for assignment in product(*choices))
        assert best == float(row["makespan"]), row


def test_keep_includes_what_was_ignored_for_its_name(save):
    path = save("Job,Mill,Index,Lathe / Bracket,14,7,22 / Flange,25,30,17 / Release,9,4,16")
    assert read(path).times.shape == (2, 2)
    assert read(path, keep=["Index", "Release"]).times[2].tolist() == [9, 4, 16]
    with pytest.raises(InputError, match="did you mean 'Index'"):
        read(path, keep="Indx")
