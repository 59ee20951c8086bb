"""An objective: the number of users who get anything."""

from ccsim._scheduling.objectives import Objective
from ccsim._scheduling.solver import Solver
from ccsim._scheduling.solvers.exhaustive import exhaustive


class UsersServed(Objective):
    def worths(self, tallies):
        return (tallies > 0).sum(axis=0)


SOLVER = Solver("most-users", exhaustive, ("floors",), UsersServed, is_exact=True)
