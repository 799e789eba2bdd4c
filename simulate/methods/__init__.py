"""The methods of `estimate`. Each turns a `Problem` into a `Plan`, and one function carries out any plan.

`catalogue` finds a method by its name, and `default` chooses one when there is no name.
"""
