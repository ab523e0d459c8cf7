"""Good orders for a long tour, by population annealing: many tours take random moves side by side, as they cool."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_worker.parameters import Parameters
from schemas.arrays import Ints

_MOVES_DRAWN, _STEPS_A_STAGE, _STAGES_A_DRAW = 60_000, 20, 100


class Tours(NamedTuple):
    """A travelling salesman whose costs depend on the leg's turn. The first and the last place keep theirs."""

    cost: NDArray[np.float32]
    """By turn, source and target. The unit is the usual gap between a good leg and a fair one."""
    visit: Ints
    """Of each place, ascending. A place may stand in for another of its visit."""
    first: Ints
    """Any tour."""


class _Moves(NamedTuple):
    """Each swaps two stretches, which may be empty or be turned round, and so makes up to four new joins."""

    order: NDArray[np.int8]
    """For each move, the position from which each position gets its place."""
    turn: NDArray[np.int32]
    source: Ints
    target: Ints
    cut: Ints
    """These four by join and move: its turn, the positions that it joins, and a turn whose leg it ends."""


def _random_moves(legs: int, random: np.random.Generator, parameters: Parameters) -> _Moves:
    count = _MOVES_DRAWN
    kind = random.choice(4, count, p=parameters.kinds_of_move)
    equal, shift, reversal = kind == 0, kind == 1, kind == 2
    short, other = random.geometric(1 / parameters.moved_visits, (2, count))
    span = random.integers(1, legs, count)
    other, between = np.select([equal, shift], [short, span], other), np.where(shift | reversal, 0, span - 1)
    head, tail = np.where(random.random(count) < 0.5, (short, other), (other, short))
    head, tail, low = np.where(reversal, span + 1, head), tail * ~reversal, random.integers(1, legs, count)
    turned = (random.random((2, count)) < parameters.turned_share) | reversal
    fits = low + head + between + tail <= legs
    low, head, between, tail = (one[fits].astype(np.int16) for one in (low, head, between, tail))
    high, (head_turned, tail_turned), at = (
        low + head + between + tail,
        turned[:, fits],
        np.arange(legs + 1, dtype=np.int16)[:, None],
    )
    into = at - low
    order = np.select(
        [(into < 0) | (at >= high), into < tail, into < tail + between],
        [at, np.where(tail_turned, high - 1 - into, high - tail + into), at + head - tail],
        np.where(head_turned, low + high - 1 - at, at - tail - between),
    )
    # The turn after the last costs nothing, and stands for a join that a move does not make.
    is_made = np.stack([low > 0, tail > 0, between > 0, low > 0])
    turn = np.where(is_made, np.stack([low, low + tail, low + tail + between, high]) - 1, legs).astype(np.int32)
    cut = np.where(is_made, np.stack([low, low + head, low + head + between, high]) - 1, legs).astype(np.int64)
    source, target = (order[np.minimum(turn + side, legs), np.arange(len(low))].astype(np.int64) for side in (0, 1))
    return _Moves(order.T.astype(np.int8, order="C"), turn, source, target, cut)


class Annealing:
    """Its arrays have a row for each position or turn, and a column for each tour."""

    def __init__(self, tours: Tours, seed: int, parameters: Parameters) -> None:
        self._parameters, self._random = parameters, np.random.default_rng(seed)
        self._legs, self._places, self._first = len(tours.cost), len(tours.visit), tours.first
        self._cost = np.append(tours.cost, np.zeros_like(tours.cost[:1]))
        self._turns = np.arange(self._legs, dtype=np.int32) * self._places**2
        self._first_alike = np.searchsorted(tours.visit, tours.visit)
        self._alike = np.bincount(tours.visit)[tours.visit]
        self._chances = self._random.standard_exponential(1 << 18, dtype=np.float32)

    def run(self, steps: float, spent: Iterator[float]) -> list[list[int]]:
        """The best few tours. It cools over so many steps, or faster as `spent`, a share of the time, nears 1."""
        parameters, (hot, cold) = self._parameters, self._parameters.temperatures
        tours = np.tile(self._first.astype(np.int32), (parameters.annealed_tours, 1))
        tours[:, 1:-1] = self._random.permuted(tours[:, 1:-1], axis=1)
        self._tours, self._leg_costs = tours.T.copy(), np.zeros(tours.T.shape, dtype=np.float32)
        self._leg_costs[:-1] = self._costs_of(tours).T
        found: dict[tuple[int, ...], float] = {}
        before = hot
        for stage, share in enumerate(spent):
            if not stage % _STAGES_A_DRAW:
                moves = _random_moves(self._legs, self._random, parameters)
            done = max(share, stage * _STEPS_A_STAGE / steps)
            temperature = hot * (cold / hot) ** min(done, 1)
            for _ in range(_STEPS_A_STAGE):
                self._move(moves, temperature)
            for parity in (1, 2) if self._alike.max() > 1 else ():
                self._change_places(np.arange(parity, self._legs, 2), temperature)
            total = self._leg_costs.sum(axis=0)
            found[tuple(self._tours[:, total.argmin()].tolist())] = total.min()
            if done >= 1:
                break
            self._resample(np.exp((1 / before - 1 / temperature) * (total - total.min())))
            before = temperature
        return [list(tour) for tour in sorted(found, key=found.__getitem__)[: parameters.orders_planned]]

    def _costs_of(self, tours: NDArray[Any]) -> NDArray[np.float32]:
        return np.asarray(self._cost.take(tours[:, :-1] * self._places + tours[:, 1:] + self._turns))

    def _allowed(self, shape: tuple[int, ...], temperature: float) -> NDArray[np.float32]:
        """How much dearer each move may make its tour."""
        low = int(self._random.random() * (len(self._chances) - shape[0] * shape[1]))
        return self._chances[low : low + shape[0] * shape[1]].reshape(shape) * np.float32(temperature)

    def _move(self, moves: _Moves, temperature: float) -> None:
        """Each tour takes at most one of the moves."""
        tours, count, at_once = self._tours, self._tours.shape[1], self._parameters.tour_moves_at_once
        low = int(self._random.random() * (len(moves.order) - at_once))
        some, allowed = slice(low, low + at_once), self._allowed((at_once, count), temperature)
        joins = (tours * self._places).take(moves.source[:, some], 0)
        joins += tours.take(moves.target[:, some], 0)
        joins += moves.turn[:, some, None] * self._places**2
        change = self._cost.take(joins)
        change -= self._leg_costs.take(moves.cut[:, some], 0)
        # Legs that move to another turn seldom get cheaper, so only moves with good joins are costed in full.
        hopeful = (change.sum(axis=0) < allowed).ravel().nonzero()[0]
        move, tour = np.divmod(hopeful, count)
        moved = tours.T.ravel().take(moves.order[low + move] + (tour * len(tours))[:, None])
        costs = self._costs_of(moved)
        good = (costs.sum(axis=1) - self._leg_costs.sum(axis=0)[tour] < allowed.take(hopeful)).nonzero()[0]
        taken = np.full(count, -1)
        taken[tour[good]] = good
        tour = (taken >= 0).nonzero()[0]
        tours[:, tour], self._leg_costs[:-1, tour] = moved[taken[tour]].T, costs[taken[tour]].T

    def _change_places(self, at: Ints, temperature: float) -> None:
        """At positions that are not neighbours, each tour tries another place of the same visit."""
        tours, places, legs = self._tours, self._places, self._leg_costs
        other = self._first_alike[tours[at]] + self._random.integers(self._alike[tours[at]])
        there = self._cost.take(self._turns[at - 1, None] + tours[at - 1] * places + other)
        on = self._cost.take(self._turns[at, None] + other * places + tours[at + 1])
        good = there + on - legs[at - 1] - legs[at] < self._allowed(other.shape, temperature)
        tours[at] = np.where(good, other, tours[at])
        legs[at - 1], legs[at] = np.where(good, there, legs[at - 1]), np.where(good, on, legs[at])

    def _resample(self, weight: NDArray[Any]) -> None:
        """Tours are copied or dropped by their weights, so the effort goes to the better ones."""
        marks = (np.arange(len(weight)) + self._random.random()) / len(weight) * weight.sum()
        kept = weight.cumsum()[:-1].searchsorted(marks)
        self._tours, self._leg_costs = self._tours.take(kept, 1), self._leg_costs.take(kept, 1)
