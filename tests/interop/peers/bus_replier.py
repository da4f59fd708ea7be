"""usage: bus_replier.py TOOLJIG BUS_URL

Answers one request through the official Python client, and prints that request.
"""

import asyncio
import json
import os
import sys
from typing import Any

from mcp import Client, StdioServerParameters


async def main(tooljig: str, url: str) -> None:
    server = StdioServerParameters(command=tooljig, args=["serve", "--bus", "--bus-url", url], env=dict(os.environ))
    async with Client(server) as client:

        async def call(name: str, arguments: dict[str, Any]) -> Any:
            result = await client.call_tool(name, arguments)
            assert not result.is_error, result
            return json.loads(result.content[0].text)

        await call("bus_register", {"address": "adder", "tags": ["sums"], "token": "sesame"})
        [request] = await call("bus_receive", {"address": "adder", "token": "sesame", "timeout_ms": 60000})
        answer = {"sum": sum(request["payload"]["terms"])}
        await call("bus_deliver", {"from": "adder", "token": "sesame", "to": request["reply_to"], "payload": answer})
    print(json.dumps(request))


asyncio.run(main(*sys.argv[1:]))
