"""`makespan tune`: finds good values for an algorithm's parameters.

race        proposes settings and drops the poor ones. It only decides which runs it needs
evaluation  does those runs as ordinary stored runs, or finds them in the results folder
tune_study  joins the two, and writes `tuned.toml`
"""
