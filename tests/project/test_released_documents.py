"""Today's OpenAPI document breaks no client that was generated from a release's."""

import pytest

from tests.support.releases import CURRENT, RELEASED

RELEASES = pytest.mark.parametrize("release", RELEASED)

# Version 1.1 did this, which is why a client of 1.0 cannot read a daily fit.
GROWN = {
    "1.0.0": {"FitOptions/properties/method": {"daily"}, "Result/properties/method": {"daily"}}
}
LAST_WITH_NEW_ENUMS = "1.1.0"


def operations(document):
    return {each["operationId"]: each for p in document["paths"].values() for each in p.values()}


def schemas_in(document, part):
    """Everything that this part of any operation holds or refers to, by its place."""
    found = {}

    def visit(node, place):
        if isinstance(node, list):
            for number, item in enumerate(node):
                visit(item, f"{place}/{number}")
        elif isinstance(node, dict) and place not in found:
            found[place] = node
            if "$ref" in node:
                name = node["$ref"].rpartition("/")[2]
                visit(document["components"]["schemas"][name], name)
            for key, value in node.items():
                visit(value, f"{place}/{key}")

    for name, operation in operations(document).items():
        visit(operation.get(part), name)
    return found


def response_enums(document):
    return {
        place: set(schema.get("enum") or [schema["const"]])
        for place, schema in schemas_in(document, "responses").items()
        if schema.keys() & {"enum", "const"}
    }


@RELEASES
def test_no_enum_in_a_response_has_grown(release):
    now, then = response_enums(CURRENT), response_enums(RELEASED[release])
    grown = {place: new for place in then if (new := now[place] - then[place])}
    assert "Status" in then
    assert grown == GROWN.get(release, {})


def test_new_sets_of_values_in_responses_are_open_strings():
    assert response_enums(CURRENT).keys() == response_enums(RELEASED[LAST_WITH_NEW_ENUMS]).keys()


def test_every_object_in_a_response_may_gain_fields():
    schemas = schemas_in(CURRENT, "responses").items()
    assert not [place for place, each in schemas if each.get("additionalProperties") is False]


def assert_kept(now, then, place=""):
    """Anything may be added, and wording may change. A type may not, so nothing turns nullable."""
    if isinstance(then, dict):
        ignored = {"description", "summary", "examples", "info"}
        if then.get("additionalProperties") is False:
            ignored.add("additionalProperties")
        for name in then.keys() - ignored:
            assert name in now, f"{place}/{name} is gone"
            assert_kept(now[name], then[name], f"{place}/{name}")
    elif place.endswith("/parameters"):
        assert_kept(*({each["name"]: each for each in side} for side in (now, then)), place + "/")
    elif place.endswith(("/enum", "/required")) and isinstance(then, list):
        assert set(then) <= set(now), place
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_kept(*pair, place + "/")
    else:
        assert now == then, place


@RELEASES
def test_its_routes_parameters_and_fields_are_all_still_there(release):
    assert_kept(CURRENT, RELEASED[release])


@RELEASES
def test_its_requests_need_nothing_more_and_get_no_new_kind_of_answer(release):
    def terms(operation):
        needed = {each["name"] for each in operation.get("parameters", ()) if each.get("required")}
        answers = {s: set(r.get("content", ())) for s, r in operation["responses"].items()}
        return needed, {status: kinds for status, kinds in answers.items() if status < "400"}

    for name, then in operations(RELEASED[release]).items():
        assert terms(operations(CURRENT)[name]) == terms(then), name
    bodies = schemas_in(CURRENT, "requestBody")
    for place, then in schemas_in(RELEASED[release], "requestBody").items():
        assert bodies[place].get("required") == then.get("required"), place
