"""An independent client for the tests: boto3, Microsoft's Azure SDK and pfio.

Usage: peer.py s3|azure|sqs|azq|pfio|tables NAME, with a JSON list of steps on standard input.
It prints the list of their results.
"""

import hashlib
import json
import os
import sys
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlencode

Json = dict[str, Any]


def described(data: bytes, content_type: Any, metadata: Any, tags: Any) -> Json:
    """What both clouds say about an object, in one shape."""
    return {
        "md5": hashlib.md5(data).hexdigest(),
        "content_type": content_type,
        "metadata": metadata,
        "tags": tags,
    }


def s3(bucket: str, step: Json) -> Any:
    """Runs one step on the server that checks signatures."""
    import boto3  # type: ignore[import-untyped]

    client = boto3.client("s3", endpoint_url=os.environ["WHARF_TEST_S3_SIGNED"])
    where = {"Bucket": bucket, "Key": step["key"]}
    if step["do"] == "put":
        client.put_object(
            Body=step["text"].encode(),
            ContentType=step["content_type"],
            Metadata=step["metadata"],
            Tagging=urlencode(step["tags"]),
            **where,
        )
        return None
    got = client.get_object(**where)
    tags = {t["Key"]: t["Value"] for t in client.get_object_tagging(**where)["TagSet"]}
    metadata = {name.lower(): value for name, value in got["Metadata"].items()}
    return described(got["Body"].read(), got["ContentType"], metadata, tags)


def azure(container: str, step: Json) -> Any:
    """Runs one step on Azurite."""
    from azure.storage import blob

    service = blob.BlobServiceClient.from_connection_string(
        os.environ["WHARF_TEST_AZURE"]
    )
    if step["do"] == "sas":
        return blob.generate_container_sas(
            service.credential.account_name,
            container,
            account_key=service.credential.account_key,
            permission=step["permission"],
            expiry=datetime.now(UTC) + timedelta(hours=1),
        )
    client = service.get_blob_client(container, step["key"])
    if step["do"] == "put":
        client.upload_blob(
            step["text"].encode(),
            content_settings=blob.ContentSettings(step.get("content_type")),
            metadata=step.get("metadata"),
            tags=step.get("tags"),
        )
        return None
    got = client.download_blob()
    content_type = got.properties.content_settings.content_type
    metadata = got.properties.metadata
    return described(got.readall(), content_type, metadata, client.get_blob_tags())


def sqs(name: str, step: Json) -> Any:
    """Sends one message to ministack, or receives all."""
    import boto3

    client = boto3.client("sqs", endpoint_url=os.environ["WHARF_TEST_SQS"])
    url = client.get_queue_url(QueueName=name)["QueueUrl"]
    if step["do"] == "send":
        number = {"n": {"DataType": "Number", "StringValue": "7"}}
        client.send_message(
            QueueUrl=url, MessageBody=step["text"], MessageAttributes=number
        )
        return None
    got = client.receive_message(
        QueueUrl=url, MaxNumberOfMessages=10, MessageAttributeNames=["All"]
    )
    return [[m["Body"], m.get("MessageAttributes")] for m in got["Messages"]]


def azq(name: str, step: Json) -> Any:
    """Sends one message to Azurite, receives all, or makes a SAS."""
    from azure.storage import queue

    client = queue.QueueClient.from_connection_string(
        os.environ["WHARF_TEST_AZURE"], name
    )
    if step["do"] == "sas":
        return queue.generate_queue_sas(
            client.credential.account_name,
            name,
            client.credential.account_key,
            permission=step["permission"],
            expiry=datetime.now(UTC) + timedelta(hours=1),
        )
    if step["do"] == "send":
        client.send_message(step["text"])
        return None
    got = client.receive_messages()
    return [[m.content, m.expires_on and m.expires_on.year] for m in got]


def caches(place: str, given: Json) -> Any:
    """Uses pfio's caches on the server, or in the folder, at `place`."""
    import pfio.cache  # type: ignore[import-untyped]
    import pfio.v2  # type: ignore[import-untyped]

    step, token = given["step"], given.get("token")
    if step["do"] == "index":
        index = pfio.cache.HTTPCache(2, place, bearer_token_path=token)
        index.put(1, b"from pfio")
        return index.get(0).decode()
    if step["do"] == "read":
        store = pfio.v2.from_url(step["base"], endpoint=os.environ["WHARF_TEST_S3"])
        layers = [
            pfio.v2.HTTPCachedFS(place, inner, bearer_token_path=token)
            for inner in (store, store.open_zip("a.zip"))
        ]
        return [layer.open(step["name"], "rb").read().decode() for layer in layers]
    for kind in (pfio.cache.FileCache, pfio.cache.MultiprocessFileCache):
        with kind(5, dir=place) as cache:
            cache.put(3, b"three")
            cache.put(1, b"one")
            cache.preserve(kind.__name__)
    with pfio.cache.FileCache(4, dir=place) as cache:
        cache.preload("ours")
        items = [cache.get(index) for index in range(4)]
        return [None if item is None else item.decode() for item in items]


def tables(place: str, step: Any) -> Any:
    """Describes the pickles, Parquet and YAML in `place`, after writing them if told to."""
    import datetime
    import decimal
    import pathlib
    import pickle

    import pyarrow.parquet  # type: ignore[import-untyped]
    import yaml  # type: ignore[import-untyped]

    pickles = [pathlib.Path(place, f"{protocol}.pickle") for protocol in range(6)]
    parquet, text = pathlib.Path(place, "a.parquet"), pathlib.Path(place, "a.yaml")
    if step == "write":
        plain = {"id": 2**70, "pair": (1, "é"), "tags": {"a"}, "by": {1: -0.5}}
        for protocol, path in enumerate(pickles):
            path.write_bytes(
                pickle.dumps({**plain, "raw": b"\xff\0", "n": 1}, protocol)
            )
        at = datetime.datetime(2026, 1, 31, 10, 0, 0, 5, datetime.UTC)
        text.write_text(yaml.safe_dump({"at": at, "no": "NO", "x": 1e-7, "n": 1}))
        columns = {
            "at": [at, None],
            "day": [at.date(), None],
            "price": [decimal.Decimal("1.50"), None],
            "ratio": pyarrow.array([0.1, float("nan")], pyarrow.float32()),
            "kind": pyarrow.array(["a", "a"]).dictionary_encode(),
            "nested": [{"list": [1, None]}, None],
            "map": pyarrow.array([[(1, b"x")], []], pyarrow.map_("int8", "binary")),
            "took": [datetime.timedelta(seconds=1), None],
            "n": pyarrow.array([1, 1], pyarrow.int16()),
        }
        pyarrow.parquet.write_table(pyarrow.table(columns), parquet, compression="zstd")
    table = pyarrow.parquet.read_table(parquet)
    found = [pickle.loads(path.read_bytes()) for path in pickles]
    found += [table.to_pylist(), table.schema.types, yaml.safe_load(text.read_text())]
    return repr(found)


if __name__ == "__main__":
    run = {
        "s3": s3,
        "azure": azure,
        "sqs": sqs,
        "azq": azq,
        "pfio": caches,
        "tables": tables,
    }[sys.argv[1]]
    json.dump([run(sys.argv[2], step) for step in json.load(sys.stdin)], sys.stdout)
