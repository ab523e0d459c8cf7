"""The published contract is the models', and real messages keep to it."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from jsonschema import Draft202012Validator

from pipeline.agent.openapi import openapi
from pipeline.contract.documents import asyncapi, documents, text_of
from pipeline.contract.json_schemas import json_schema, objects_in
from schemas.query import Query
from tests.trips import EXAMPLES, ROOT, demo_bundle, result_of

FOLDER = ROOT / "docs" / "contract"
SPRING = json.loads((EXAMPLES / "spring.json").read_bytes())


def validator(name):
    schema = json.loads((FOLDER / f"{name}.schema.json").read_bytes())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_documents_are_up_to_date():
    made = documents() | {"openapi.json": text_of(openapi(keyed=True))}
    assert {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()} == made, "run: make contract"


@pytest.mark.parametrize(
    "path", sorted([*EXAMPLES.glob("*.json"), *EXAMPLES.rglob("query.json")]), ids=lambda path: path.stem
)
def test_the_examples_are_valid_queries(path):
    assert list(validator("query").iter_errors(json.loads(path.read_bytes()))) == []


@pytest.mark.parametrize("fields", [{"colour": 1}, {"adults": 0}, {"days": "many"}, {"depart": {"min": "2027-05-10"}}])
def test_the_schema_refuses_what_the_collector_would(fields):
    assert not validator("query").is_valid(SPRING | fields)


def test_real_messages_are_valid():
    bundle = demo_bundle(SPRING | {"currency": "PLN", "budget": None})
    sent = [("bundle", bundle), ("result", result_of(bundle)), ("result", result_of(bundle.asking(budget=1)))]
    assert [
        error.message for name, message in sent for error in validator(name).iter_errors(json.loads(message.encode()))
    ] == []


def test_results_of_the_first_release_have_all_that_is_required():
    """A new field with a default belongs in _SINCE_THE_FIRST_RELEASE."""
    stored = shutil.copy(next((ROOT / "tests" / "stored" / "v1").glob("results-*.sqlite3")), ".")
    with closing(sqlite3.connect(stored)) as store:
        results = [json.loads(row[-1]) for row in store.execute("SELECT * FROM results")]
    assert {result["outcome"] for result in results} == {"plan", "no_plan"}
    assert [error.message for result in results for error in validator("result").iter_errors(result)] == []


def test_every_field_of_a_query_is_described():
    schema = json_schema(Query)
    parts = [schema, *(schema["$defs"][name] for name in ("Visit", "TravelFilter", "StayFilter", "Wish", "Gaps"))]
    assert [name for part in parts for name, field in part["properties"].items() if "description" not in field] == []


def test_a_result_is_never_said_to_have_nulls_and_its_unions_are_told_apart_by_a_required_field():
    assert {"type": "null"} not in objects_in(validator("result").schema)
    schemas = openapi(keyed=False)["components"]["schemas"]
    for union, field, values in (
        ("result", "outcome", ["plan", "no_plan"]),
        ("Item", "kind", ["travel", "stay", "attraction"]),
    ):
        told = schemas[union]["discriminator"]
        assert (told["propertyName"], list(told["mapping"])) == (field, values)
        assert all(field in schemas[one.rpartition("/")[2]]["required"] for one in told["mapping"].values())


@pytest.mark.parametrize("document", [asyncapi(), openapi(keyed=True)], ids=["asyncapi", "openapi"])
def test_every_reference_leads_somewhere(document):
    for reference in (node["$ref"] for node in objects_in(document) if "$ref" in node):
        node = document
        for step in reference.split("/")[1:]:
            assert step in node, reference
            node = node[step]
