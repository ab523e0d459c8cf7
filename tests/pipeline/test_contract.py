"""The published contract is the models', and real messages keep to it."""

import json

import pytest
from jsonschema import Draft202012Validator

from pipeline.contract.documents import asyncapi, documents
from tests.trips import EXAMPLES, ROOT, demo_bundle, result_of

FOLDER = ROOT / "docs" / "contract"
SPRING = json.loads((EXAMPLES / "spring.json").read_bytes())


def validator(name):
    schema = json.loads((FOLDER / f"{name}.schema.json").read_bytes())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_documents_are_up_to_date():
    assert {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()} == documents(), "run: make contract"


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


def references(node):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from [value] if key == "$ref" else references(value)


def test_every_reference_of_the_asyncapi_document_leads_somewhere():
    document = asyncapi()
    for reference in references(document):
        node = document
        for step in reference.split("/")[1:]:
            assert step in node, reference
            node = node[step]
