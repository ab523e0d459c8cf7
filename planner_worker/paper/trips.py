"""The paper's planners on real trips, behind the interface of the exact one."""

from planner_worker.answer import Answer, Task
from planner_worker.context import Context
from planner_worker.deadline import OutOfTimeError
from planner_worker.exact.timetable import Timetable
from planner_worker.paper.compiling import CompiledTrip
from planner_worker.paper.problem.space import Space
from planner_worker.paper.solving import solve
from planner_worker.rules.placements import Placement
from schemas.bundle import Bundle


class PaperPlanner:
    def __init__(self, bundle: Bundle, placement: Placement, context: Context) -> None:
        self._bundle, self._placement, self._context = bundle, placement, context

    def plan(self, task: Task) -> Answer:
        options, deadline = self._bundle.trip.query.planner, self._context.deadline
        try:
            compiled = CompiledTrip(Timetable(self._bundle, self._placement, self._context, fares_apart=True), task)
        except OutOfTimeError:
            return Answer(None, proved=False)
        solution = solve(Space(compiled.problem), options.algorithm, deadline, options.seed, options.params)
        if solution.choice is None:
            return Answer(None, solution.proved)
        selection = compiled.selection(solution.choice)
        return Answer(selection, solution.proved, selection.quality if solution.proved else solution.bound)
