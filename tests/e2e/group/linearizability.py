"""Checks one key's history against a cache that may forget but never goes back.

The model is a register. A read may always miss, and a hit returns the current value. The value
may vanish at any moment, and then stays gone: a stored `add` or a NOT_FOUND shows that it has.
With `forgets=False` nothing vanishes, and a read misses only if there is no value.

Every value that is written must be new, so that it can stand for its CAS. A key takes `incr` or
`append`, not both.

The search is just-in-time linearization (Lowe, 2017): it keeps every state that the history so far
allows, and gives an operation its place only when the operation returns.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

# Replies besides the protocol's own words.
VALUE = "VALUE"  # a hit, or the number from `incr`
MISS = "MISS"
UNKNOWN = "UNKNOWN"  # takes effect at any time after its start, or never
REFUSED = "REFUSED"  # never takes effect

# Stands for all the values that `append` can make and nobody saw, which are too many to tell apart.
_UNSEEN = "\0unseen"

_MEANS_ABSENT = {("add", "STORED"), ("append", "NOT_STORED")}


@dataclass(frozen=True)
class Operation:
    start: float
    end: float
    command: str  # get, set, add, cas, incr, append, touch, delete or flush_all
    reply: str
    argument: str = ""  # the value, the suffix or the delta
    seen: str = ""  # with VALUE, what came back; for `cas`, the value that came with its token
    server: int = 0

    def __str__(self) -> str:
        what = f"{self.command} {self.argument} -> {self.reply} {self.seen}"
        return f"{self.start:.6f} to {self.end:.6f} at server {self.server}: {what}"


def run_on_one_server(operation: Operation, value: str | None) -> tuple[str, str | None]:
    """Returns a single server's reply, and the value that it leaves."""
    match operation.command, value:
        case ("set", _) | ("add", None):
            return "STORED", operation.argument
        case "flush_all", _:
            return "OK", None
        case "get", _:
            return MISS if value is None else VALUE, value
        case ("add", _) | ("append", None):
            return "NOT_STORED", value
        case "cas" | "incr" | "touch" | "delete", None:
            return "NOT_FOUND", None
        case "cas", _:
            return ("STORED", operation.argument) if value == operation.seen else ("EXISTS", value)
        case "incr", str():
            return VALUE, str(int(value) + int(operation.argument))
        case "append", str():
            return "STORED", value + operation.argument
        case "touch", _:
            return "TOUCHED", value
        case "delete", _:
            return "DELETED", None
    raise ValueError(f"the model has no command {operation.command!r}")


class _State(NamedTuple):
    value: str | None
    placed: frozenset[int]  # operations that have taken effect and not yet returned
    spent: frozenset[int]  # operations of unknown outcome that have taken effect


class _Frontier:
    """A set of states, less those that only spent more than another to get to the same place."""

    def __init__(self) -> None:
        self._spent: dict[tuple[str | None, frozenset[int]], list[frozenset[int]]] = {}

    def add(self, state: _State) -> bool:
        rivals = self._spent.setdefault((state.value, state.placed), [])
        if any(rival <= state.spent for rival in rivals):
            return False
        rivals[:] = [rival for rival in rivals if not state.spent <= rival] + [state.spent]
        return True

    def states(self) -> list[_State]:
        return [_State(*place, spent) for place, all_ in self._spent.items() for spent in all_]


class _Search:
    def __init__(self, operations: list[Operation], forgets: bool) -> None:
        self.states = [_State(None, frozenset(), frozenset())]
        self._operations = operations
        self._forgets = forgets
        self._running: set[int] = set()
        # Operations that are alike can stand in for each other, so only the first is tried.
        self._unknown: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        seen = {operation.seen for operation in operations}
        self._prefixes = {value[:end] for value in seen for end in range(len(value) + 1)}

    def start(self, index: int) -> None:
        operation = self._operations[index]
        if operation.reply == UNKNOWN:
            self._unknown[operation.command, operation.argument, operation.seen].append(index)
        else:
            self._running.add(index)

    def finish(self, index: int) -> None:
        """Keeps the states in which the operation has taken effect."""
        visited, finished, queue = _Frontier(), _Frontier(), deque(self.states)
        while queue:
            state = self._place_matching_reads(queue.popleft())
            if index in state.placed:
                finished.add(state._replace(placed=state.placed - {index}))
            elif visited.add(state):
                queue.extend(self._successors(state))
        self._running.remove(index)
        self.states = finished.states()

    def _place_matching_reads(self, state: _State) -> _State:
        """A read changes nothing, so it loses nothing by taking the first place that fits."""
        reads = {
            index
            for index in self._running - state.placed
            if (read := self._operations[index]).command == "get"
            and state.value == (read.seen if read.reply == VALUE else None)
        }
        return state._replace(placed=state.placed | reads) if reads else state

    def _successors(self, state: _State) -> Iterator[_State]:
        for index in self._running - state.placed:
            operation = self._operations[index]
            absent = (
                operation.reply == "NOT_FOUND"
                or (operation.command, operation.reply) in _MEANS_ABSENT
            )
            reply, value = self._apply(operation, None if absent and self._forgets else state.value)
            if reply == operation.reply and (reply != VALUE or value == operation.seen):
                yield _State(value, state.placed | {index}, state.spent)
        for alike in self._unknown.values():
            index = next((each for each in alike if each not in state.spent), None)
            if index is not None:
                operation = self._operations[index]
                forgotten = operation.command == "add" and self._forgets
                _, value = self._apply(operation, None if forgotten else state.value)
                if value != state.value:
                    yield _State(value, state.placed, state.spent | {index})

    def _apply(self, operation: Operation, before: str | None) -> tuple[str, str | None]:
        reply, value = run_on_one_server(operation, before)
        if operation.command == "append" and value is not None and value not in self._prefixes:
            return reply, _UNSEEN
        return reply, value


def _matters(operation: Operation, forgets: bool) -> bool:
    if operation.reply == UNKNOWN:
        removes = operation.command in ("delete", "flush_all")
        return operation.command not in ("get", "touch") and not (removes and forgets)
    return operation.reply != REFUSED and not (operation.reply == MISS and forgets)


def find_violation(history: Iterable[Operation], forgets: bool = True) -> Operation | None:
    """Returns the first operation to return that no order explains. The key starts absent."""
    operations = [operation for operation in history if _matters(operation, forgets)]
    # Where times are equal, starts come first: such operations count as overlapping.
    events = [(each.start, False, index) for index, each in enumerate(operations)]
    events += [(each.end, True, i) for i, each in enumerate(operations) if each.reply != UNKNOWN]
    search = _Search(operations, forgets)
    for _, returns, index in sorted(events):
        if returns:
            search.finish(index)
            if not search.states:
                return operations[index]
        else:
            search.start(index)
    return None


def assert_linearizable(key: str, history: list[Operation], forgets: bool = True) -> None:
    if culprit := find_violation(history, forgets):
        earlier = sorted((op for op in history if op.start <= culprit.end), key=lambda op: op.end)
        writes = [op for op in earlier if op.command != "get" and op.reply != REFUSED]
        shown = {*earlier[-20:], *writes[-20:], *(op for op in writes if op.reply == UNKNOWN)}
        lines = "\n".join(map(str, sorted(shown, key=lambda op: op.start)))
        raise AssertionError(f"{key}: no order explains\n{culprit}\nafter\n{lines}")
