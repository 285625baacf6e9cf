"""A small shop on stock Django, with its page cache, cached fragments and sessions in memcached.

    /usr/bin/python3 tests/e2e/django_site/shop.py 127.0.0.1:11211 8000

It serves on loopback. visitors.py, beside this file, gives it traffic.
"""

import argparse
import secrets
import time

from django.conf import settings
from django.core.management import execute_from_command_line
from django.http import HttpRequest, HttpResponse
from django.template import engines
from django.urls import path
from django.views.decorators.cache import cache_page

PAGE = "<h1>Product {{ number }}</h1><p>{{ description }}</p>"
BASKET = """{% load cache %}
{% cache 600 sidebar visitor %}<nav>{{ menu }}</nav>{% endcache %}
{% for number in basket %}
  {% cache 600 product_card number %}<li>Product {{ number }}: {{ summary }}</li>{% endcache %}
{% endfor %}"""


def render(template: str, **context: object) -> HttpResponse:
    return HttpResponse(engines["django"].from_string(template).render(context))


def product(request: HttpRequest, number: int) -> HttpResponse:
    time.sleep(0.002)  # stands for the database
    return render(PAGE, number=number, description="A fine thing. " * (300 + number % 1000))


def add_to_basket(request: HttpRequest, number: int) -> HttpResponse:
    visitor = request.session.setdefault("visitor", secrets.token_hex(8))
    basket = request.session["basket"] = [*request.session.get("basket", []), number]
    return render(BASKET, visitor=visitor, basket=basket, menu="Aisle " * 200, summary="Fine " * 80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", help="HOST:PORT of the cache")
    parser.add_argument("port", type=int, help="where the shop listens")
    arguments = parser.parse_args()
    settings.configure(
        ALLOWED_HOSTS=["127.0.0.1"],
        CACHES={
            "default": {
                "BACKEND": "django.core.cache.backends.memcached.PyMemcacheCache",
                "LOCATION": arguments.cache,
            }
        },
        MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware"],
        ROOT_URLCONF=__name__,
        SECRET_KEY=secrets.token_hex(),
        SESSION_ENGINE="django.contrib.sessions.backends.cache",
        TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates"}],
        TIME_ZONE="UTC",
        USE_TZ=True,
    )
    # cache_page reads the settings, so the routes come after them.
    urlpatterns = [
        path("products/<int:number>", cache_page(600)(product)),
        path("basket/<int:number>", add_to_basket),
    ]
    execute_from_command_line(["shop", "runserver", "--noreload", f"127.0.0.1:{arguments.port}"])
