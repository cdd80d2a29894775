"""What `hybrid` does for a sum over the jobs of costs that grow with a job's end.

plan         runs the parts below side by side; start reading here
shop         says when a job ends and what it costs, for all the kernels
steps        restates the instance in whole steps, and `best` keeps the schedule and the bound
annealing    is the one search over sequences, and `cooling` runs it
small        solves a few jobs exactly
arcs         states each machine's choices as paths over time
relaxation   bounds the value by those paths, and `tree` branches on them
ties         is the second pass of `makespan solve`, also for the makespan
small_ties   is that pass for a few jobs

`docs/sums.md` explains the methods, and why each bound is valid.
"""
