"""The shortest ways through a waterway."""

import heapq
from collections.abc import Iterable, Sequence


def shortest_paths(
    links: Iterable[tuple[Sequence[str], float]], origins: Iterable[str]
) -> dict[str, float]:
    """To each node within reach, from the nearest origin. A link is two nodes and a length."""
    neighbours: dict[str, list[tuple[float, str]]] = {}
    for ends, length in links:
        for near, far in ends, ends[::-1]:
            neighbours.setdefault(near, []).append((length, far))
    front, reached = sorted((0.0, origin) for origin in origins), dict[str, float]()
    while front:
        distance, node = heapq.heappop(front)
        if node not in reached:
            reached[node] = distance
            for length, far in neighbours.get(node, []):
                heapq.heappush(front, (distance + length, far))
    return reached
