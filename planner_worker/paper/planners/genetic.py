"""GA, and IPH: the same from a first population that SMT has seeded. A generation is evaluated all at once."""

import numpy as np

from planner_worker.deadline import Deadline
from planner_worker.paper.planners.smt import smt_gen
from planner_worker.paper.problem.model import Choice, Solution
from planner_worker.paper.problem.space import Space
from schemas.algorithms import GeneticParameters, SeededParameters
from schemas.arrays import Ints


def ga(space: Space, deadline: Deadline, seed: int, params: GeneticParameters) -> Solution:
    """It starts anew until it has a solution or the time is up. It proves nothing."""
    evolution = _Evolution(space, seed, params)
    while not space.is_empty and deadline.left() > 0:
        if choice := evolution.run([], deadline):
            return Solution(choice)
    return Solution(None)


def iph(space: Space, deadline: Deadline, seed: int, params: SeededParameters) -> Solution:
    starts, smt_seconds = smt_gen(space, deadline, seed, min(params.seeded, params.population))
    choice = _Evolution(space, seed, params).run(starts, deadline) if starts else None
    return Solution(choice, proved=not starts, smt_seconds=smt_seconds)


class _Evolution:
    """A population has a row for each offer set, and a column for each individual."""

    def __init__(self, space: Space, seed: int, params: GeneticParameters) -> None:
        self._space, self._params, self._rng = space, params, np.random.default_rng(seed)
        self._sizes = np.array([len(domain) for domain in space.domains])
        self._firsts, self._offers = np.cumsum(self._sizes) - self._sizes, np.concatenate(space.domains)
        self._mutation = 1 / space.size if params.mutation is None else params.mutation

    def run(self, seeds: list[Choice], deadline: Deadline) -> Choice | None:
        population = self._random_offers(np.arange(self._space.size).repeat(self._params.population)).reshape(
            self._space.size, -1
        )
        for individual, choice in enumerate(seeds):
            population[:, individual] = choice
        population, is_solution = self._ranked(population)
        for _ in range(self._params.generations):
            if deadline.left() <= 0:
                break
            population, is_solution = self._ranked(self._offspring(population))
        return population[:, 0].tolist() if is_solution else None

    def _ranked(self, population: Ints) -> tuple[Ints, bool]:
        """By fewest broken constraints, then by quality. Also whether the first breaks none."""
        broken, quality = np.zeros(population.shape[1], dtype=np.int64), np.zeros(population.shape[1])
        for constraint in self._space.constraints:
            broken += ~self._space.holds(constraint, population)
        for gain, offers in zip(self._space.gains, population, strict=True):
            quality += gain[offers]
        order = np.lexsort((-quality, broken))
        return population[:, order], not broken[order[0]]

    def _offspring(self, ranked: Ints) -> Ints:
        """Tournaments of three, two-point crossover, mutation to any offer, and the best kept as it is."""
        rng, (genes, count) = self._rng, ranked.shape
        mothers, fathers = rng.integers(count, size=(2, 3, count)).min(axis=1)
        low, high = np.sort(rng.integers(genes + 1, size=(2, count)), axis=0)
        gene = np.arange(genes)[:, None]
        crossed = (low <= gene) & (gene < high) & (rng.random(count) < self._params.crossover)
        children = np.where(crossed, ranked[:, fathers], ranked[:, mothers])
        mutated = np.nonzero(rng.random(children.shape) < self._mutation)
        children[mutated] = self._random_offers(mutated[0])
        children[:, 0] = ranked[:, 0]
        return children

    def _random_offers(self, sets: Ints) -> Ints:
        return np.asarray(self._offers[self._firsts[sets] + self._rng.integers(self._sizes[sets])])
