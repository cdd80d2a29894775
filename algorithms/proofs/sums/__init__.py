"""The search for certificates of a sum over the jobs.

It works on the checker's own rounded instance and cases. Compiled twins of the checker's rules only
find good multipliers, and the checker says what follows from them.
"""
