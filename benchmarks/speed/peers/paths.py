"""cspy on resource-constrained shortest paths."""

import time
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from cspy import BiDirectional

Link = tuple[int, int, float, float]  # tail, head, time, energy
Query = tuple[int, int, float, float]  # source, target, and the limits of time and energy


def solving(links: list[Link], queries: list[Query], direction: str, pruning: bool) -> Iterator[Any]:
    """First the time of each query's best path, then the rounds."""
    graphs = [_graph(links, source, target) for source, target, _, _ in queries]

    def solvers() -> list[BiDirectional]:
        made = [
            BiDirectional(graph, list(query[2:]), [0, 0], direction=direction)
            for graph, query in zip(graphs, queries, strict=True)
        ]
        for solver in made:
            solver.bidirectional_cpp.setBoundsPruning(pruning)  # the constructor never passes True on
        return made

    answered = solvers()
    for solver in answered:
        solver.run()
    yield [solver.total_cost for solver in answered]
    while True:
        start_s = time.process_time()
        loaded = solvers()
        loaded_s = time.process_time()
        for solver in loaded:
            solver.run()
        end_s = time.process_time()
        yield {"solve_s": (end_s - loaded_s) / len(queries), "load_s": (loaded_s - start_s) / len(queries)}


def _graph(links: list[Link], source: int, target: int) -> nx.DiGraph:
    names = {source: "Source", target: "Sink"}
    graph = nx.DiGraph(n_res=2)
    for tail, head, time_s, energy_kwh in links:
        if head != source and tail != target:
            ends = names.get(tail, tail), names.get(head, head)
            graph.add_edge(*ends, weight=time_s, res_cost=np.array([time_s, energy_kwh]))
    return graph
