"""The paper's planners on real trips, behind the interface of the exact one."""

from planner_worker.answer import Answer
from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.exact.timetable import Timetable
from planner_worker.problem.compiling import CompiledTrip
from planner_worker.problem.solving import solve
from planner_worker.problem.space import Space
from schemas.bundle import Bundle


def plan_as_in_the_paper(bundle: Bundle, deadline: Deadline, *, direct_only: bool) -> Answer:
    options = bundle.trip.query.planner
    try:
        compiled = CompiledTrip(Timetable(bundle, deadline, direct_only=direct_only), bundle.weights, deadline)
    except OutOfTimeError:
        return Answer(None, proved=False)
    solution = solve(Space(compiled.problem), options.algorithm, deadline, options.seed, options.params)
    if solution.choice is None:
        return Answer(None, solution.proved)
    selection = compiled.selection(solution.choice)
    return Answer(selection, solution.proved, selection.quality if solution.proved else solution.bound)
