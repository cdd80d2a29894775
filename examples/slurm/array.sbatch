#!/bin/bash
#SBATCH --job-name=makespan
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --output=makespan-%A-%a.log
#
# Runs one shard of a study in each task of the array. `makespan submit` does all this for you.
# With `makespan` on the PATH:
#
#     sbatch array.sbatch mine.toml shards
#     makespan merge shards/* --out results/mine      # once the array has finished
#
# If tasks 2 and 3 run out of time, resume them: sbatch --array=2,3 array.sbatch mine.toml shards

set -euo pipefail
usage="usage: sbatch array.sbatch STUDY FOLDER [SHARDS]"
study=${1:?$usage}
folder=${2:?$usage}

# A later array may hold only some tasks, so the folder remembers the number of shards.
count=$SLURM_ARRAY_TASK_COUNT
if [ $# -ge 3 ]; then
    shards=$3
elif [ -s "$folder/.shards" ]; then
    shards=$(<"$folder/.shards")
elif [ "${SLURM_ARRAY_TASK_MIN:-1}-${SLURM_ARRAY_TASK_MAX:-$count}" = "1-$count" ]; then
    shards=$count
else
    shards=8 # as in the array above
fi
mkdir -p -- "$folder"
[ -s "$folder/.shards" ] || echo "$shards" >"$folder/.shards"

# exec lets Slurm's SIGTERM reach makespan. It takes its number of workers from the allocation.
exec makespan run "$study" \
    --shard "$SLURM_ARRAY_TASK_ID/$shards" \
    --out "$folder/$SLURM_ARRAY_TASK_ID"
