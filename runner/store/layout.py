"""The paths of the files in a results folder, relative to that folder."""

from runner.study.design import CodeFile, StudyInstance

MANIFEST = "makespan.json"
INSTANCE_TABLE = "instances.parquet"
STUDY = "study.toml"
INVOCATIONS = "invocations.json"
RUNS = "runs"
RETIRED = "retired"
MEASUREMENTS = "measurements.parquet"
JOURNAL = "journal"
LOGS = "logs"
INSTANCES = "instances"
CODE = "code"
PROOFS = "proofs"
PAGE = "report.html"
TUNED = "tuned.toml"
# A writer makes this first, so it marks a results folder even if a crash left no manifest.
PRIVATE = ".makespan"
LOCK = f"{PRIVATE}/lease"  # Folders of earlier versions hold an empty file named `lock`.
STAGING = f"{PRIVATE}/staging"
SHARDS = f"{PRIVATE}/shards"  # a results folder for each task of `makespan submit`
SLURM_JOBS = f"{PRIVATE}/slurm.json"
SLURM_LOGS = "slurm"
STORED = (
    *(MANIFEST, INSTANCE_TABLE, STUDY, INVOCATIONS, TUNED, MEASUREMENTS),
    *(RUNS, RETIRED, JOURNAL, LOGS, INSTANCES, CODE, PROOFS, PRIVATE),
)


def instance_file(instance: StudyInstance) -> str:
    return f"{INSTANCES}/{instance.key}.npz"


def code_file(file: CodeFile) -> str:
    return f"{CODE}/{file.digest}"


def log_file(run_id: str) -> str:
    return f"{LOGS}/{run_id}.log"
