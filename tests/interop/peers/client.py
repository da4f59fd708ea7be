"""usage: client.py legacy|modern TOOLJIG | URL TOKEN

Uses the store through the official Python client, and prints what it saw.
"""

import asyncio
import json
import os
import sys

import httpx2
from mcp import Client, StdioServerParameters
from mcp.client.streamable_http import streamable_http_client


async def main(era: str, target: str, token: str | None = None) -> None:
    if token:
        http = httpx2.AsyncClient(headers={"Authorization": f"Bearer {token}"})
        server = streamable_http_client(target, http_client=http)
    else:
        server = StdioServerParameters(command=target, args=["serve"], env=dict(os.environ))
    async with Client(server, mode="auto" if era == "modern" else "legacy") as client:
        created = await client.call_tool("store_create", {"kind": "note", "data": {"title": "007"}})
        refused = await client.call_tool("store_create", {"kind": "note", "data": {}})
        seen = {
            "version": client.protocol_version,
            "tools": [tool.name for tool in (await client.list_tools()).tools],
            "created": created.structured_content,
            "refused": refused.is_error,
            "resource": json.loads((await client.read_resource("tooljig://store/N1")).contents[0].text),
        }
    print(json.dumps(seen))


asyncio.run(main(*sys.argv[1:]))
