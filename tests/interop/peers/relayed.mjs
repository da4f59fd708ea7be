// usage: node relayed.mjs legacy|modern CALLS COMMAND [ARG…]
// Makes CALLS, a JSON list of [tool, arguments], through the official TypeScript client, answers
// every question, and prints each result's text and the number of progress reports.
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const [era, calls, command, ...args] = process.argv.slice(2);
const client = new Client(
  { name: "interop", version: "1" },
  {
    capabilities: { elicitation: { form: {} }, sampling: {}, roots: {} },
    versionNegotiation: { mode: era === "modern" ? "auto" : "legacy" },
  },
);
client.setRequestHandler("elicitation/create", () => ({ action: "accept", content: { name: "Ada" } }));
client.setRequestHandler("sampling/createMessage", () => ({ role: "assistant", model: "m", content: { type: "text", text: "Paris" } }));
client.setRequestHandler("roots/list", () => ({ roots: [{ uri: "file:///of/the/client" }] }));
await client.connect(new StdioClientTransport({ command, args, env: process.env }));

const tools = (await client.listTools()).tools.map((tool) => tool.name);
const seen = { version: client.getNegotiatedProtocolVersion(), tools, progress: 0, said: /** @type {string[]} */ ([]) };
for (const [name, input] of JSON.parse(calls)) {
  const result = await client.callTool({ name, arguments: input }, { onprogress: () => seen.progress++ });
  seen.said.push(result.content.map((block) => block.text ?? block.type).join("\n"));
}
await client.close();
console.log(JSON.stringify(seen));
