"""`makespan submit`: a study as an array of shards on Slurm, and a job that joins them."""
