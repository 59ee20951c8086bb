"""An objective: the number of users who get anything."""

from ccsim._solvers.exhaustive import exhaustive
from ccsim._solvers.objectives import Objective
from ccsim._solvers.solver import Solver


class UsersServed(Objective):
    def worths(self, tallies):
        return (tallies > 0).sum(axis=0)


SOLVER = Solver("most-users", exhaustive, ("floors",), UsersServed, is_exact=True)
