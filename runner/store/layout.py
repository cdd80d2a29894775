"""Where things lie in a results folder. Paths are relative to it."""

from runner.study.design import CodeFile, StudyInstance

MANIFEST = "makespan.json"
STUDY = "study.toml"
INVOCATIONS = "invocations.json"
RUNS = "runs"
RETIRED = "retired"
JOURNAL = "journal"
LOGS = "logs"
INSTANCES = "instances"
CODE = "code"
PAGE = "report.html"
# Made first, so it also marks a folder as ours when a crash came before the manifest.
PRIVATE = ".makespan"
LOCK = f"{PRIVATE}/lock"
STAGING = f"{PRIVATE}/staging"
STORED = MANIFEST, STUDY, INVOCATIONS, RUNS, RETIRED, JOURNAL, LOGS, INSTANCES, CODE, PRIVATE


def instance_file(instance: StudyInstance) -> str:
    return f"{INSTANCES}/{instance.key}.npz"


def code_file(file: CodeFile) -> str:
    return f"{CODE}/{file.digest}"


def log_file(run_id: str) -> str:
    return f"{LOGS}/{run_id}.log"
