"""Which tests `make test-quick` runs: one case of each test that is not slow."""

from fnmatch import fnmatch

_SLOW_FIXTURES = {"deploy", "own_postgres", "real_csv", "real_report"}
_SLOW = (
    "browser/*",
    "faults/*",
    "api/test_adjustments.py*",
    "cli/test_daily_output.py::test_the_files_are_written_even*",
    "pages/test_buttons.py*",
    "pages/test_daily_story.py*",
    "*/test_*studies.py*",
    "uploads/test_properties.py*",
    "project/test_install.py*",
    "project/test_openapi.py::test_a_generated_client*",
    "project/test_released_clients.py*",
    "project/test_docs.py::test_the_examples_run*",
)


def _is_slow(item):
    name = item.nodeid.removeprefix("tests/")
    if item.get_closest_marker("slow") or _SLOW_FIXTURES.intersection(item.fixturenames):
        return True
    return any(fnmatch(name, pattern) for pattern in _SLOW)


def quick(items):
    first_cases = {}
    for item in items:
        if item.get_closest_marker("quick"):
            first_cases[item.nodeid] = item
        elif not _is_slow(item):
            first_cases.setdefault(item.nodeid.partition("[")[0], item)
    return list(first_cases.values())
