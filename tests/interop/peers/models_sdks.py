"""usage: models_sdks.py TOOLJIG

Has tooljig and each provider's official SDK ask a recorder on loopback for the same thing. Prints
a line of JSON for each case, with what both sent. Neither is ever given another address.
"""

import asyncio
import base64
import contextlib
import email
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import anthropic
import openai
import runware.types as rw
import voyageai
import websockets
from google import genai
from runware import Runware

KEY = "test-key-123"
PNG = b"\x89PNG\r\n\x1a\n\x00\xff"
URI = "data:image/png;base64," + base64.b64encode(PNG).decode()
HEADERS = ["authorization", "x-api-key", "anthropic-version", "x-goog-api-key"]

requests: list[dict[str, Any]] = []
answers: list[dict[str, Any]] = []


class Recorder(BaseHTTPRequestHandler):
    """Gives the answers that are queued, and then refuses."""

    def do_POST(self) -> None:
        content = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name: self.headers[name] for name in HEADERS}
        body = read(self.headers.get("content-type", ""), content)
        requests.append({"line": f"{self.command} {self.path}", "headers": headers, "body": body})
        self.send_response(200 if answers else 400)
        self.send_header("content-type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answers.pop(0) if answers else {"error": {}}).encode())

    do_GET = do_POST

    def log_message(self, *_: Any) -> None:
        pass


def read(kind: str, content: bytes) -> Any:
    if not kind.startswith("multipart/"):
        return plain(json.loads(content or b"null"))
    form: Any = email.message_from_bytes(f"content-type: {kind}\r\n\r\n".encode() + content)
    return {
        part.get_param("name", header="content-disposition"): [
            part.get_filename() and part.get_content_type(),
            part.get_payload(decode=True).decode("latin-1"),
        ]
        for part in form.get_payload()
    }


def plain(value: Any) -> Any:
    """Without what means nothing: null fields, empty lists, and `stream: false`."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: plain(item) for key, item in value.items() if item is not None and item != []}
    return {key: item for key, item in kept.items() if (key, item) != ("stream", False)}


def as_google_reads_it(value: Any) -> Any:
    """Protobuf's JSON takes a field in either spelling, and its SDK sends both."""
    if isinstance(value, list):
        return [as_google_reads_it(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {key.replace("_", "").lower(): as_google_reads_it(item) for key, item in value.items()}


recorder = HTTPServer(("127.0.0.1", 0), Recorder)
threading.Thread(target=recorder.serve_forever, daemon=True).start()
URL = f"http://127.0.0.1:{recorder.server_port}"


def ours(provider: str, args: list[str], replies: list[dict[str, Any]] = []) -> list[dict[str, Any]]:
    requests.clear()
    answers[:] = replies
    subprocess.run(
        [sys.argv[1], "ai", "key", "set", provider], input=KEY.encode(), capture_output=True, check=True
    )
    command = [sys.argv[1], "ai", *args, "--provider", provider, "--base-url", URL]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert requests, ran.stderr
    return requests.copy()


def theirs(ask: Callable[[], Any], replies: list[dict[str, Any]] = []) -> list[dict[str, Any]]:
    requests.clear()
    answers[:] = replies
    refused = (
        openai.BadRequestError,
        anthropic.BadRequestError,
        genai.errors.ClientError,
        voyageai.error.VoyageError,
    )
    with contextlib.suppress(*refused):
        ask()
    return requests.copy()


def report(case: str, own: Any, official: Any) -> None:
    print(json.dumps({"case": case, "ours": own, "theirs": official}))


def store_tools() -> list[dict[str, Any]]:
    return [tool["function"] for tool in ours("openai", ["chat", "hi", "--store"])[0]["body"]["tools"]]


def store_guide() -> str:
    return ours("openai", ["chat", "hi", "--store"])[0]["body"]["messages"][0]["content"]


TOOLS, GUIDE = store_tools(), store_guide()
CHAT = [
    "chat",
    "hi",
    "-m",
    "m",
    "-s",
    "Be brief.",
    "--max-tokens",
    "99",
    "--stop",
    "END",
    "--temperature",
    "0.5",
]
LOOP = ["chat", "hi", "-m", "m", "--store", "--no-stream"]
LISTED = '{"items":[],"next":null}'
Path("seed.png").write_bytes(PNG)


def compare_openai() -> None:
    sdk = openai.OpenAI(api_key=KEY, base_url=URL)
    create: Any = sdk.chat.completions.create
    messages = [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "hi"}]
    usual = {"model": "m", "messages": messages, "stop": ["END"], "temperature": 0.5}
    streamed = {"stream": True, "stream_options": {"include_usage": True}}
    report(
        "openai stream",
        ours("openai", [*CHAT, "--reasoning-effort", "low"]),
        theirs(lambda: create(**usual, **streamed, max_completion_tokens=99, reasoning_effort="low")),
    )
    report("grok", ours("grok", [*CHAT, "--no-stream"]), theirs(lambda: create(**usual, max_tokens=99)))

    call = {"id": "c1", "type": "function", "function": {"name": "store_list", "arguments": '{"limit":1}'}}
    message = {"role": "assistant", "content": None, "reasoning_content": "Hm.", "tool_calls": [call]}
    replies = [{"choices": [{"index": 0, "message": message, "finish_reason": "tool_calls"}]}]

    def loop() -> None:
        turns: list[Any] = [{"role": "system", "content": GUIDE}, {"role": "user", "content": "hi"}]
        tools = [{"type": "function", "function": tool} for tool in TOOLS]
        turns.append(create(model="m", messages=turns, tools=tools).choices[0].message)
        create(
            model="m",
            messages=[*turns, {"role": "tool", "tool_call_id": "c1", "content": LISTED}],
            tools=tools,
        )

    report("deepseek tool loop", ours("deepseek", LOOP, replies), theirs(loop, replies))
    report("openai models", ours("openai", ["models"]), theirs(sdk.models.list))
    report(
        "openai embeddings",
        ours("openai", ["embed", "a, b", "c", "-m", "m", "--dimensions", "8"]),
        theirs(
            lambda: sdk.embeddings.create(
                model="m", input=["a, b", "c"], dimensions=8, encoding_format="float"
            )
        ),
    )
    speech: Any = {"voice": "nova", "instructions": "warmly", "speed": 1.5, "response_format": "opus"}
    report(
        "openai speech",
        ours(
            "openai",
            [
                "speak",
                "hi",
                "-m",
                "m",
                "--voice",
                "nova",
                "--instructions",
                "warmly",
                "--speed",
                "1.5",
                "-o",
                "a.opus",
            ],
        ),
        theirs(lambda: sdk.audio.speech.create(model="m", input="hi", **speech)),
    )
    draw = [
        "image",
        "a jig",
        "-m",
        "gpt-image-2",
        "--height",
        "1536",
        "--quality",
        "low",
        "--count",
        "2",
        "-o",
        "a.webp",
    ]
    picture: Any = {
        "model": "gpt-image-2",
        "prompt": "a jig",
        "size": "1024x1536",
        "quality": "low",
        "n": 2,
        "output_format": "webp",
    }
    report("openai image", ours("openai", draw), theirs(lambda: sdk.images.generate(**picture)))
    report(
        "openai seed image",
        ours("openai", [*draw, "--seed-image", "seed.png"]),
        theirs(lambda: sdk.images.edit(image=Path("seed.png"), **picture)),
    )


def compare_anthropic() -> None:
    # By itself it asks for a later version of the API, with a bearer token.
    older = {"anthropic-version": "2023-06-01", "x-api-key": KEY, "Authorization": anthropic.omit}
    sdk = anthropic.Anthropic(api_key=KEY, base_url=URL, default_headers=older)
    create: Any = sdk.messages.create
    hi = {"role": "user", "content": [{"type": "text", "text": "hi"}]}
    usual = {"model": "m", "messages": [hi], "max_tokens": 99, "stop_sequences": ["END"]}
    # The SDK no longer has a parameter for the temperature.
    usual |= {"system": [{"type": "text", "text": "Be brief."}], "extra_body": {"temperature": 0.5}}
    tools = [
        anthropic.types.WebSearchTool20250305Param(type="web_search_20250305", name="web_search", max_uses=2),
        anthropic.types.CodeExecutionTool20250825Param(type="code_execution_20250825", name="code_execution"),
    ]
    effort = {"thinking": {"type": "adaptive"}, "output_config": {"effort": "low"}}
    report(
        "anthropic stream",
        ours(
            "anthropic",
            [*CHAT, "--cache", "--max-searches", "2", "--code-execution", "--reasoning-effort", "low"],
        ),
        theirs(
            lambda: create(**usual, **effort, stream=True, tools=tools, cache_control={"type": "ephemeral"})
        ),
    )

    content = [
        {"type": "thinking", "thinking": "Hm.", "signature": "c2ln"},
        {"type": "redacted_thinking", "data": "eHl6"},
        {"type": "tool_use", "id": "c1", "name": "store_list", "input": {"limit": 1}},
    ]
    replies = [{"type": "message", "role": "assistant", "content": content, "stop_reason": "tool_use"}]

    def loop() -> None:
        tools = [
            {"name": it["name"], "description": it["description"], "input_schema": it["parameters"]}
            for it in TOOLS
        ]
        asked = {
            "model": "m",
            "max_tokens": 10240,
            "tools": tools,
            "system": [{"type": "text", "text": GUIDE}],
        }
        asked["thinking"] = {"type": "enabled", "budget_tokens": 2048}
        turn = {"role": "assistant", "content": create(messages=[hi], **asked).content}
        result = {"type": "tool_result", "tool_use_id": "c1", "content": LISTED}
        create(messages=[hi, turn, {"role": "user", "content": [result]}], **asked)

    report(
        "anthropic tool loop",
        ours("anthropic", [*LOOP, "--reasoning-tokens", "2048"], replies),
        theirs(loop, replies),
    )
    report("anthropic models", ours("anthropic", ["models"]), theirs(sdk.models.list))


def compare_gemini() -> None:
    sdk = genai.Client(api_key=KEY, vertexai=False, http_options={"base_url": URL, "api_version": "v1beta"})
    config: Any = {
        "system_instruction": {"parts": [{"text": "Be brief."}]},
        "temperature": 0.5,
        "max_output_tokens": 99,
    }
    config |= {"stop_sequences": ["END"], "tools": [{"google_search": {}}, {"code_execution": {}}]}
    config |= {"thinking_config": {"include_thoughts": True, "thinking_level": "low"}}

    def report_as_read(case: str, *both: list[dict[str, Any]]) -> None:
        for request in both[0] + both[1]:
            request["body"] = {key: it for key, it in (request["body"] or {}).items() if it != {}}
        report(case, *map(as_google_reads_it, both))

    report_as_read(
        "gemini stream",
        ours("gemini", [*CHAT, "--web-search", "--code-execution", "--reasoning-effort", "low"]),
        theirs(lambda: list(sdk.models.generate_content_stream(model="m", contents="hi", config=config))),
    )

    part = {"functionCall": {"name": "store_list", "args": {"limit": 1}}, "thoughtSignature": "c2ln"}
    replies = [{"candidates": [{"content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}]}]

    def loop() -> None:
        functions = [
            {"name": it["name"], "description": it["description"], "parameters_json_schema": it["parameters"]}
            for it in TOOLS
        ]
        config: Any = {
            "system_instruction": {"parts": [{"text": GUIDE}]},
            "tools": [{"function_declarations": functions}],
        }
        chat = sdk.chats.create(model="m", config=config)
        chat.send_message("hi")
        chat.send_message(
            genai.types.Part.from_function_response(name="store_list", response={"output": LISTED})
        )

    report_as_read("gemini tool loop", ours("gemini", LOOP, replies), theirs(loop, replies))
    report_as_read("gemini models", ours("gemini", ["models"]), theirs(sdk.models.list))


def compare_voyage() -> None:
    sdk = voyageai.Client(api_key=KEY, base_url=URL)
    official = theirs(lambda: sdk.embed(["a", "b"], model="m", input_type="query", output_dimension=256))
    # It asks for vectors in base64, and spells out that long texts are cut, as they are anyway.
    assert (official[0]["body"].pop("encoding_format"), official[0]["body"].pop("truncation")) == (
        "base64",
        True,
    )
    report(
        "voyage",
        ours("voyage", ["embed", "a", "b", "-m", "m", "--input-type", "query", "--dimensions", "256"]),
        official,
    )


async def runware_task(request: rw.IImageInference) -> dict[str, Any]:
    """That SDK sends the same tasks as the REST API takes, but over a WebSocket."""
    tasks: list[dict[str, Any]] = []

    async def record(socket: Any) -> None:
        async for message in socket:
            tasks.append(task := json.loads(message)[0])
            answer = {"taskType": task["taskType"], "taskUUID": task.get("taskUUID")}
            more = (
                {"connectionSessionUUID": "s"} if task["taskType"] == "authentication" else {"imageUUID": "i"}
            )
            await socket.send(json.dumps({"data": [answer | more]}))

    async with websockets.serve(record, "127.0.0.1", 0) as server:
        sdk = Runware(api_key=KEY, url=f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        await sdk.connect()
        await sdk.imageInference(request)
        await sdk.disconnect()
    return plain(next(task for task in tasks if task["taskType"] == "imageInference"))


def compare_runware() -> None:
    control = rw.IControlNetGeneral(
        model="c:1@1",
        guideImage=URI,
        weight=0.5,
        startStep=1,
        endStep=9,
        controlMode=rw.EControlMode.PROMPT.value,
    )
    ace = rw.IAcePlusPlus(taskType="local_editing", repaintingScale=0.5, inputImages=[URI], inputMasks=[URI])
    cases: dict[str, dict[str, Any]] = {
        "--seed-image seed.png --strength 0.5 --steps 9 --cfg-scale 3.5 --seed 7 --negative-prompt blur": {
            "seedImage": URI,
            "strength": 0.5,
            "steps": 9,
            "CFGScale": 3.5,
            "seed": 7,
            "negativePrompt": "blur",
        },
        "--ace.image seed.png --ace.type local_editing --ace.repainting-scale 0.5 --ace.edit seed.png --ace.mask seed.png": {
            "model": "runware:102@1",
            "referenceImages": [URI],
            "acePlusPlus": ace,
        },
        "--pulid.image seed.png --pulid.id-weight 2 --pulid.true-cfg-scale 1.5 --pulid.cfg-start-step 3": {
            "puLID": rw.IPuLID(inputImages=[URI], idWeight=2, trueCFGScale=1.5, CFGStartStep=3),
        },
        "--ip-adapters.0.image seed.png --ip-adapters.0.weight 0.5": {
            "ipAdapters": [rw.IIpAdapter(model="runware:105@1", guideImage=URI, weight=0.5)],
        },
        "--control-nets [ [ --image seed.png --model c:1@1 --weight 0.5 --start-step 1 --end-step 9 --mode prompt ] ]": {
            "controlNet": [control],
        },
    }
    usual = {
        "model": "runware:101@1",
        "positivePrompt": "a jig",
        "width": 512,
        "height": 1024,
        "numberResults": 1,
    }
    usual |= {"outputType": "base64Data", "outputFormat": "JPG", "includeCost": True}
    for flags, fields in cases.items():
        [own] = ours("runware", ["image", "a jig", "--width", "512", "-o", "a.jpg", *flags.split()])[0][
            "body"
        ]
        official = asyncio.run(runware_task(rw.IImageInference(**(usual | fields), taskUUID=own["taskUUID"])))
        # It spells out the default.
        assert official.pop("deliveryMethod") == "sync"
        report(f"runware {flags.split()[0]}", own, official)


for compare in [compare_openai, compare_anthropic, compare_gemini, compare_voyage, compare_runware]:
    compare()
