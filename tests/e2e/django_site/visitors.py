"""Visitors for shop.py, who each look at a few products and put some in a basket.

/usr/bin/python3 tests/e2e/django_site/visitors.py 8000 1000
"""

import argparse
import random
from contextlib import closing
from http.client import HTTPConnection


def fetch(port: int, path: str, cookie: str = "") -> tuple[str, str]:
    """Returns the page, and the cookie to send next."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers={"Cookie": cookie} if cookie else {})
        response = connection.getresponse()
        page = response.read().decode()
        assert response.status == 200, page
        return page, response.getheader("Set-Cookie", cookie).partition(";")[0]


def visit(port: int, draw: random.Random) -> None:
    """One visitor, who checks that each page is right and that the basket forgets nothing."""
    cookie, basket = "", []
    for _ in range(2):
        number = int(20_000 * draw.random() ** 4)
        page, cookie = fetch(port, f"/products/{number}", cookie)
        assert f"<h1>Product {number}</h1>" in page
        basket.append(number)
        page, cookie = fetch(port, f"/basket/{number}", cookie)
        assert all(f"Product {each}:" in page for each in basket), page


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int, help="where the shop listens")
    parser.add_argument("visitors", type=int)
    arguments = parser.parse_args()
    draw = random.Random(1)
    for _ in range(arguments.visitors):
        visit(arguments.port, draw)
