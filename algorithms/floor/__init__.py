"""What `makespan solve` does for a real shop, with calendars, tools or an earlier plan.

search       improves one measure after the other; start reading here
first_plans  makes the plans that need no search
best         holds the best plan, and the measures by which it is the best
front        times an order of all the jobs and measures it, for both kernels
annealing    changes that order, and `cooling` runs it
exhaustive   tries every order of a few jobs

`docs/shops.md` explains the methods, and what they prove.
"""
