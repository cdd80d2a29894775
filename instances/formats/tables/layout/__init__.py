"""Give each row and column of a table its role. All guessing about roles happens here.

lines         defines `Layout`, which is the result
wide          assigns the roles when jobs are on one side and machines on the other
long          assigns the roles when each row has a job, a machine and a time
given         applies --ignore and --role
one_time      recognizes one time for each job, and columns of yes and no
name_column   finds the column that names the rows
orientation   decides whether the jobs are in the rows or in the columns
quantity      chooses the column of quantities
totals        finds the totals by their numbers
"""
