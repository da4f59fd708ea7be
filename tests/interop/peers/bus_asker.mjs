// usage: node bus_asker.mjs TOOLJIG
// Finds an agent through the official TypeScript client, asks it something, and prints the reply.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const client = new Client({ name: "asker", version: "1" });
await client.connect(new StdioClientTransport({ command: process.argv[2], args: ["serve", "--bus"], env: process.env }));

/** @type {(name: string, args: object) => Promise<any>} */
const call = async (name, args) => {
  const result = await client.callTool({ name, arguments: args });
  if (result.isError) throw new Error(result.content[0].text);
  return JSON.parse(result.content[0].text);
};

await call("bus_register", { address: "asker" });
let found = [];
for (let tries = 0; found.length === 0 && tries < 1200; tries++) {
  found = await call("bus_directory", { tag: "sums" });
  await sleep(50);
}
const request = { from: "asker", to: found[0].address, payload: { terms: [2, 3] }, ordering: "sync" };
console.log(JSON.stringify(await call("bus_deliver", request)));
await client.close();
