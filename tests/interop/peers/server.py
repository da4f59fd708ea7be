"""usage: server.py stdio|http

A server on the official Python SDK, which speaks the 2026 protocol. For HTTP it prints its port.
"""

import socket
import sys

import uvicorn
from mcp.server.mcpserver import Context, MCPServer
from pydantic import BaseModel

server = MCPServer("interop")


class Line(BaseModel):
    sku: str
    quantity: int = 1


class Order(BaseModel):
    lines: list[Line]
    note: str | None
    version: str


@server.tool()
def order(lines: list[Line], context: Context, note: str | None = None) -> Order:
    """Returns the order, with the protocol version of the request."""
    return Order(lines=lines, note=note, version=context.protocol_version)


@server.resource("notes://{name}")
def note(name: str) -> str:
    return f"note {name}"


@server.tool()
async def touch(context: Context) -> str:
    """Reports progress, and a change to one note."""
    await context.report_progress(1, 2)
    await context.notify_resource_updated("notes://today")
    return "touched"


if sys.argv[1] == "stdio":
    server.run()
else:
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"port {listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(server.streamable_http_app(), log_level="error")).run([listener])
