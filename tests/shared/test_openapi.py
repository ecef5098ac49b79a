"""The OpenAPI documents tell the truth."""

import pytest
from jsonschema import Draft202012Validator

from tests.support.harness import World


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with World(tmp_path_factory.mktemp("openapi")) as world:
        urls = {"agent": world.start_agent("north").url, "desk": world.start_coordinator().url}
        documents = {
            name: world.http.get(f"{url}/openapi.json").json() for name, url in urls.items()
        }
        yield world.http, urls, documents


def example(media):
    return media.get("example") or media.get("examples", {}).get("example", {}).get("value")


def request_example(document, method, path):
    return example(document["paths"][path][method]["requestBody"]["content"]["application/json"])


@pytest.mark.parametrize("service", ["agent", "desk"])
def test_every_body_has_an_example_and_every_example_fits_its_schema(services, service):
    document = services[2][service]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parts = list(operation["responses"].values())
            assert "application/problem+json" in operation["responses"]["default"]["content"]
            if "requestBody" in operation:
                assert request_example(document, method, path), path
                parts.append(operation["requestBody"])
            for media in (media for part in parts for media in part.get("content", {}).values()):
                if value := example(media):
                    schema = media["schema"] | {"components": document["components"]}
                    Draft202012Validator(schema).validate(value)


def test_uploads_are_described_as_json_and_as_files(services):
    for path in ("/v1/network", "/v1/ties", "/v1/forecasts"):
        content = services[2]["agent"]["paths"][path]["put"]["requestBody"]["content"]
        assert set(content) == {"application/json", "multipart/form-data"}


def test_the_examples_work_when_sent_in_order(services):
    http, urls, documents = services
    offer, dispatch = "/v1/schedules/{schedule_id}", "/v1/schedules/{schedule_id}/dispatch"
    schedule_id = request_example(documents["agent"], "put", offer)["id"]
    for service, method, path in [
        ("agent", "put", "/v1/network"),
        ("agent", "put", "/v1/ties"),
        ("agent", "put", "/v1/forecasts"),
        ("agent", "post", "/v1/publications"),
        ("agent", "post", "/v1/refinements"),
        ("agent", "put", offer),
        ("agent", "put", f"{offer}/decision"),
        ("desk", "put", "/v1/register"),
    ]:
        body = request_example(documents[service], method, path)
        answer = http.request(
            method, urls[service] + path.format(schedule_id=schedule_id), json=body
        )
        assert answer.is_success, answer.text
    answers = documents["agent"]["paths"][dispatch]["get"]["responses"]
    shown = example(answers["200"]["content"]["application/json"])
    real = http.get(urls["agent"] + dispatch.format(schedule_id=schedule_id)).json()
    for field in ("curtailment_mwh", "isolated_curtailment_mwh"):
        assert real[field] == pytest.approx(shown[field], abs=1e-3)


def test_unknown_routes_and_methods_are_problem_documents(services):
    http, urls, _ = services
    assert http.get(f"{urls['desk']}/v1/network").json()["code"] == "not-found"
    answer = http.delete(f"{urls['desk']}/healthz")
    assert (answer.json()["status"], answer.headers["allow"]) == (405, "GET")
