"""usage: client.py legacy|modern TOOLJIG

Uses the store through the official Python client, and prints what it saw.
"""

import asyncio
import json
import os
import sys

from mcp import Client, StdioServerParameters


async def main(era: str, command: str) -> None:
    server = StdioServerParameters(command=command, args=["serve"], env=dict(os.environ))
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
