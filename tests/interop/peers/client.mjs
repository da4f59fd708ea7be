// usage: node client.mjs legacy|modern|sdk-1 TOOLJIG | URL TOKEN
// Uses the store through an official TypeScript client, and prints what it saw.
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { Client as OldClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as OldTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport as OldHttpTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [era, target, token] = process.argv.slice(2);
const identity = { name: "interop", version: "1" };
const [Stdio, Http] = era === "sdk-1" ? [OldTransport, OldHttpTransport] : [StdioClientTransport, StreamableHTTPClientTransport];
const transport = token
  ? new Http(new URL(target), { requestInit: { headers: { Authorization: `Bearer ${token}` } } })
  : new Stdio({ command: target, args: ["serve"], env: process.env });

const client =
  era === "sdk-1"
    ? new OldClient(identity)
    : new Client(identity, { versionNegotiation: { mode: era === "modern" ? "auto" : "legacy" } });
await client.connect(transport);

const create = (/** @type {object} */ data) => client.callTool({ name: "store_create", arguments: { kind: "note", data } });
const seen = {
  version: client.getNegotiatedProtocolVersion?.() ?? null,
  tools: (await client.listTools()).tools.map((tool) => tool.name),
  created: (await create({ title: "007" })).structuredContent,
  refused: (await create({})).isError,
  resource: JSON.parse((await client.readResource({ uri: "tooljig://store/N1" })).contents[0].text),
};
await client.close();
console.log(JSON.stringify(seen));
