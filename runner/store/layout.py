"""Where things lie in a results folder. Paths are relative to it."""

from runner.study.design import CodeFile, StudyInstance

MANIFEST = "makespan.json"
STUDY = "study.toml"
INVOCATIONS = "invocations.json"
RUNS = "runs"
RETIRED = "retired"
JOURNAL = "journal"
LOGS = "logs"
# Made first, so it also marks a folder as ours when a crash came before the manifest.
PRIVATE = ".makespan"
LOCK = f"{PRIVATE}/lock"
STAGING = f"{PRIVATE}/staging"


def instance_file(instance: StudyInstance) -> str:
    return f"instances/{instance.key}.npz"


def code_file(file: CodeFile) -> str:
    return f"code/{file.digest}"


def log_file(run_id: str) -> str:
    return f"{LOGS}/{run_id}.log"
