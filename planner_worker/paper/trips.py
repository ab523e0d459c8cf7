"""The paper's planners on real trips, behind the interface of the exact one."""

from planner_worker.answer import Answer, Task
from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.exact.timetable import Timetable
from planner_worker.problem.compiling import CompiledTrip
from planner_worker.problem.solving import solve
from planner_worker.problem.space import Space
from schemas.bundle import Bundle


class PaperPlanner:
    def __init__(self, bundle: Bundle, deadline: Deadline, *, direct_only: bool) -> None:
        self._bundle, self._deadline, self._direct_only = bundle, deadline, direct_only

    def plan(self, task: Task) -> Answer:
        options, deadline = self._bundle.trip.query.planner, self._deadline
        try:
            compiled = CompiledTrip(Timetable(self._bundle, deadline, direct_only=self._direct_only), task, deadline)
        except OutOfTimeError:
            return Answer(None, proved=False)
        solution = solve(Space(compiled.problem), options.algorithm, deadline, options.seed, options.params)
        if solution.choice is None:
            return Answer(None, solution.proved)
        selection = compiled.selection(solution.choice)
        return Answer(selection, solution.proved, selection.quality if solution.proved else solution.bound)
