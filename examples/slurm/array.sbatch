#!/bin/bash
#SBATCH --job-name=makespan
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --output=makespan-%A-%a.log
#
# Runs one shard of a study in each task of the array. With `makespan` on the PATH:
#
#     sbatch array.sbatch mine.toml shards
#     makespan merge shards/* --out results/mine      # once the array has finished
#
# If a task runs out of time, submit the whole array again: each shard resumes.

set -euo pipefail
usage="usage: sbatch array.sbatch STUDY FOLDER"
study=${1:?$usage}
folder=${2:?$usage}

# exec lets Slurm's SIGTERM reach makespan. It takes its number of workers from the allocation.
exec makespan run "$study" \
    --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" \
    --out "$folder/$SLURM_ARRAY_TASK_ID"
