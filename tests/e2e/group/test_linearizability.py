"""The checker itself, on histories whose verdict is known."""

import random
from dataclasses import replace
from itertools import combinations, permutations

import pytest
from linearizability import (
    REFUSED,
    UNKNOWN,
    VALUE,
    Operation,
    assert_linearizable,
    find_violation,
    run_on_one_server,
)


def parse(history: str) -> list[Operation]:
    """Reads `[START-END] COMMAND [ARGUMENT] > REPLY [SEEN]; ...`. Without times, none overlap."""
    operations = []
    for position, text in enumerate(history.split(";")):
        request, answer = (half.split() for half in text.split(">"))
        times = request.pop(0).split("-") if "-" in request[0] else (position, position + 0.5)
        operations.append(
            Operation(*map(float, times), request[0], answer[0], "".join(request[1:]), *answer[1:])
        )
    return operations


ALWAYS_GOOD = [
    "get > MISS; set a > STORED; get > VALUE a; delete > DELETED; get > MISS",
    "set 5 > STORED; incr 2 > VALUE 7; touch > TOUCHED; add 9 > NOT_STORED; get > VALUE 7",
    "set a > STORED; cas b > STORED a; cas c > EXISTS a; append d > STORED; get > VALUE bd",
    "set a > STORED; flush_all > OK; append b > NOT_STORED; add c > STORED",
    "set a > STORED; 1-9 set b > STORED; 2-3 get > VALUE a; 4-5 get > VALUE b",
    "0-9 set a > STORED; 1-8 set b > STORED; 10-11 get > VALUE a",
    "0-9 set a > STORED; 1-8 set b > STORED; 10-11 get > VALUE b",
    "set 1 > STORED; 1-4 incr 1 > VALUE 3; 2-3 incr 1 > VALUE 2",
    "set a > STORED; 1-2 set b > STORED; 2-3 get > VALUE a",
    "set a > STORED; set b > UNKNOWN; get > VALUE a",
    "set a > UNKNOWN; set b > STORED; get > VALUE b; get > VALUE a",
    "set a > UNKNOWN; touch > TOUCHED",
    "set a > STORED; delete > UNKNOWN; get > VALUE a; get > MISS",
    "set 1 > STORED; incr 1 > UNKNOWN; incr 1 > UNKNOWN; get > VALUE 1; incr 1 > VALUE 4",
    "set a > STORED; append b > UNKNOWN; append c > UNKNOWN; get > VALUE acb",
    "set a > STORED; append b > UNKNOWN; cas c > EXISTS a",
    "set a > STORED; set b > REFUSED; get > VALUE a",
]

GOOD_IF_IT_FORGETS = [
    "set a > STORED; get > MISS",
    "set a > STORED; get > MISS; get > VALUE a",
    "set a > STORED; add b > STORED; get > VALUE b",
    "set a > STORED; add b > UNKNOWN; get > VALUE b",
    "set 1 > STORED; incr 1 > NOT_FOUND",
    "set a > STORED; cas b > NOT_FOUND a",
    "set a > STORED; touch > NOT_FOUND",
    "set a > STORED; delete > NOT_FOUND",
    "set a > STORED; append b > NOT_STORED",
    "0-2 add a > STORED; 1-3 add b > STORED",
]

# The last operation is the one at fault.
BAD = [
    "get > VALUE a",
    "set a > STORED; set b > STORED; get > VALUE a",
    "set a > STORED; set b > STORED; get > MISS; get > VALUE a",
    "set a > STORED; 1-9 set b > STORED; 2-3 get > VALUE b; 4-5 get > VALUE a",
    "0-3 set a > STORED; 1-2 set b > STORED; 4-5 get > VALUE a; 6-7 get > VALUE b",
    "2-3 set a > UNKNOWN; 0-1 get > VALUE a",
    "set a > STORED; delete > DELETED; get > VALUE a",
    "set a > STORED; delete > DELETED; delete > DELETED",
    "set a > STORED; flush_all > OK; get > VALUE a",
    "set a > STORED; flush_all > OK; add b > NOT_STORED",
    "set a > STORED; add b > STORED; get > VALUE a",
    "set 1 > STORED; incr 1 > NOT_FOUND; get > VALUE 1",
    "set a > STORED; cas b > NOT_FOUND a; get > VALUE a",
    "set a > STORED; touch > NOT_FOUND; touch > TOUCHED",
    "set a > STORED; append b > NOT_STORED; get > VALUE a",
    "set a > STORED; delete > NOT_FOUND; get > VALUE a",
    "set 1 > STORED; 1-3 incr 1 > VALUE 2; 2-4 incr 1 > VALUE 2",
    "set a > STORED; 1-3 cas b > STORED a; 2-4 cas c > STORED a",
    "set a > STORED; cas b > EXISTS a",
    "set a > STORED; append b > STORED; append c > STORED; get > VALUE acb",
    "set a > STORED; set b > REFUSED; get > VALUE b",
    "set a > UNKNOWN; get > VALUE a; set b > STORED; get > VALUE a",
    "set 1 > STORED; incr 1 > UNKNOWN; get > VALUE 3",
    "set a > STORED; append b > UNKNOWN; get > VALUE abb",
    "set a > UNKNOWN; delete > DELETED; touch > TOUCHED",
    "set a > STORED; get > ERROR",
]


@pytest.mark.parametrize("history", ALWAYS_GOOD)
def test_what_one_server_could_answer_passes(history):
    assert find_violation(parse(history), forgets=False) is None
    assert find_violation(parse(history)) is None


@pytest.mark.parametrize("history", GOOD_IF_IT_FORGETS)
def test_a_lost_value_passes_only_where_the_cache_may_forget(history):
    assert find_violation(parse(history)) is None
    assert find_violation(parse(history), forgets=False) is not None


@pytest.mark.parametrize("history", BAD)
def test_an_impossible_reply_is_named(history):
    operations = parse(history)
    assert find_violation(operations) == operations[-1]
    assert find_violation(operations, forgets=False) is not None


def test_a_failure_shows_the_key_and_the_writes_before_it():
    with pytest.raises(AssertionError, match=r"(?s)^k: no order.*VALUE a\nafter.*set b -> STORED"):
        assert_linearizable("k", parse("set a > STORED; set b > STORED; get > VALUE a"))


def explains(order: tuple[Operation, ...], forgets: bool) -> bool:
    if any(b.reply != UNKNOWN and b.end < a.start for a, b in combinations(order, 2)):
        return False
    values = {None}
    for operation in order:
        results = [run_on_one_server(operation, value) for value in values]
        values = {
            value
            for reply, value in results
            if operation.reply == UNKNOWN
            or (reply == operation.reply and (reply != VALUE or value == operation.seen))
        }
        if values and forgets:
            values.add(None)
    return bool(values)


def some_order_explains(history: list[Operation], forgets: bool) -> bool:
    """An operation of unknown outcome that never took effect is one that comes last."""
    ignored = (REFUSED, "MISS") if forgets else (REFUSED,)
    operations = [operation for operation in history if operation.reply not in ignored]
    return any(explains(order, forgets) for order in permutations(operations))


def shaken_history(chance: random.Random) -> list[Operation]:
    """One server's answers, then moved in time so that some are no longer possible."""
    commands = ["get", "get", "set", "set", "add", "cas", "touch", "delete"]
    commands += [chance.choice(["incr", "append"])] * 3
    history, value, values = [], None, ["0"]
    for position in range(5):
        command, start = chance.choice(commands), position + chance.uniform(-2, 2)
        argument = "1" if command == "incr" else f"{position + 1}0"
        asked = Operation(start, start + chance.random(), command, "", argument, values[-1])
        reply, value = run_on_one_server(asked, value if chance.random() < 0.9 else None)
        values += [value] * (value is not None and chance.random() < 0.7)
        seen = value if reply == VALUE else asked.seen * (command == "cas")
        history.append(replace(asked, reply=chance.choice([reply] * 3 + [UNKNOWN]), seen=seen))
    return history


@pytest.mark.parametrize("forgets", [False, True])
def test_the_search_agrees_with_trying_every_order(forgets):
    chance, passed = random.Random(1), 0
    for _ in range(500):
        history = shaken_history(chance)
        verdict = find_violation(history, forgets) is None
        assert verdict == some_order_explains(history, forgets), "\n".join(map(str, history))
        passed += verdict
    assert 100 < passed < 450
