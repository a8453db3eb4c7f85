"""The fleet model in plain NumPy and SciPy: the engine's oracle and its speed baseline.

It shares no code with the engine, and knows only the hop model.
"""

from bisect import bisect_right

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

NONE = -1


class PlainCity:
    """All-pairs hop distances, and the next node on the way from each node to each other."""

    def __init__(self, roads):
        graph = csr_array((np.ones(len(roads.head)), roads.head, roads.start), (roads.nodes,) * 2)
        self.distance = shortest_path(graph, unweighted=True).astype(np.int64)
        self.next_node = np.zeros_like(self.distance)
        for node in range(roads.nodes):
            heads = roads.head[roads.start[node] : roads.start[node + 1]]
            self.next_node[node] = heads[self.distance[heads].argmin(axis=0)]


def best_matching(distance, feasible=None, doubled=None):
    """Most pairs, then least distance, then most seniority. Columns run from oldest to newest."""
    agents, requests = distance.shape
    if not agents or not requests:
        return np.zeros(0, int), np.zeros(0, int)
    seniority = np.arange(requests, 0, -1)
    if doubled is not None:
        seniority = seniority * (1 + doubled[:, None])
    pairs = min(agents, requests)
    cost = distance * (2 * requests * pairs + 1) - seniority + 2 * requests
    if feasible is None:
        return linear_sum_assignment(cost)
    rows, columns = linear_sum_assignment(np.where(feasible, cost, (cost.max() + 1) * pairs))
    keep = feasible[rows, columns]
    return rows[keep], columns[keep]


def greedy_matching(distance, feasible):
    cost = np.where(feasible, distance, np.inf)
    rows, columns = [], []
    for row in range(len(cost)):
        column = cost[row].argmin()
        if cost[row, column] < np.inf:
            cost[:, column] = np.inf
            rows.append(row)
            columns.append(column)
            if len(columns) == cost.shape[1]:
                break
    return np.array(rows, int), np.array(columns, int)


class PlainRun:
    def __init__(self, city, requests, starts, options, seed):
        self.city, self.requests, self.options = city, requests, options
        self.rng = np.random.default_rng(seed)
        self.node = starts.astype(np.int64)
        self.adversary = np.arange(len(starts)) >= options.cooperative
        self.free_at = np.zeros(len(starts), int)
        self.request = np.full(len(starts), NONE)
        self.picked_up = np.full(len(requests), NONE)
        self.outstanding = np.zeros(0, int)
        self.arrivals, self.arrived = requests.arrival.tolist(), 0

    def distances(self, nodes, requests):
        return self.city.distance[nodes[:, None], self.requests.pickup[requests]]

    def match(self, agents, nodes, requests, t):
        distance = self.distances(nodes, requests)
        feasible = distance <= self.requests.deadline[requests] - t
        if self.options.policy == "greedy":
            rows, columns = greedy_matching(distance, feasible)
        else:
            adversary = self.adversary[agents]
            doubled = {"adversary": adversary, "cooperative": ~adversary}.get(self.options.ties)
            rows, columns = best_matching(distance, feasible, doubled)
        return agents[rows], requests[columns], distance[rows, columns]

    def share_out(self, adversaries, requests, reported):
        """The team rule. Returns the adversaries left without a target."""
        rows, columns = best_matching(self.distances(self.node[adversaries], requests))
        reported[adversaries[rows]] = self.requests.pickup[requests[columns]]
        return np.delete(adversaries, rows)

    def report(self, agents, open_requests, t):
        options, reported = self.options, self.node.copy()
        adversaries, honest = agents[self.adversary[agents]], agents[~self.adversary[agents]]
        pool = open_requests if options.targets == "open" else self.outstanding
        if not len(adversaries) or not len(pool):
            return reported
        if options.knowledge == "request":
            nearest = self.distances(self.node[adversaries], pool).argmin(axis=1)
            reported[adversaries] = self.requests.pickup[pool[nearest]]
        elif options.knowledge == "team":
            self.share_out(adversaries, pool, reported)
        else:
            _, prime, pickup_in = self.match(honest, self.node[honest], pool, t)
            if options.priority == "imminent":
                prime = prime[np.lexsort((prime, pickup_in))[: len(adversaries)]]
            spare = self.share_out(adversaries, np.sort(prime), reported)
            if len(spare):
                self.share_out(spare, np.setdiff1d(pool, prime, assume_unique=True), reported)
        if options.true_node == "follows":
            self.node[adversaries] = reported[adversaries]
        return reported

    def expire(self, t):
        late = self.requests.deadline[self.outstanding] < t
        for request in self.outstanding[late]:
            self.request[self.request == request] = NONE
        self.outstanding = self.outstanding[~late]
        return late.sum()

    def dispatch(self, t):
        open_requests = self.outstanding
        if self.options.policy == "ia-ra":
            self.request[:] = NONE
        else:
            committed = np.zeros(len(self.requests) + 1, bool)
            committed[self.request] = True
            open_requests = open_requests[~committed[open_requests]]
        if not len(open_requests) and self.options.targets == "open":
            return
        agents = self.rng.permutation(np.flatnonzero((self.free_at <= t) & (self.request == NONE)))
        reported = self.report(agents, open_requests, t)
        if len(agents) and len(open_requests):
            matched, requests, _ = self.match(agents, reported[agents], open_requests, t)
            self.request[matched] = requests

    def act(self, t):
        agents = np.flatnonzero((self.request != NONE) & ~self.adversary)
        pickups = self.requests.pickup[self.request[agents]]
        there = self.node[agents] == pickups
        self.node[agents] = self.city.next_node[self.node[agents], pickups]
        if there.any():
            agents, served = agents[there], self.request[agents[there]]
            self.node[agents] = self.requests.dropoff[served]
            trip = self.city.distance[pickups[there], self.node[agents]]
            self.free_at[agents] = t + np.maximum(1, trip)
            self.request[agents] = NONE
            self.picked_up[served] = t
            self.outstanding = self.outstanding[self.picked_up[self.outstanding] == NONE]

    def step(self, t):
        """One epoch. Returns its backlog and its new failures."""
        failed = self.expire(t)
        first, self.arrived = self.arrived, bisect_right(self.arrivals, t, self.arrived)
        if self.arrived > first:
            self.outstanding = np.concatenate([self.outstanding, np.arange(first, self.arrived)])
        self.dispatch(t)
        self.act(t)
        return len(self.outstanding), failed


def simulate_plainly(city, requests, starts, options, horizon, seed=0):
    """The backlog and new failures of each epoch, and each request's pickup epoch."""
    run = PlainRun(city, requests, starts, options, seed)
    backlog, new_failed = np.array([run.step(t) for t in range(horizon)]).T
    return backlog, new_failed, run.picked_up
