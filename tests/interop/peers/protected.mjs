// usage: protected.mjs
// An MCP server behind the TypeScript SDK's own authorization server. It prints its port.
import { once } from "node:events";
import { DemoInMemoryAuthProvider } from "@modelcontextprotocol/sdk/examples/server/demoInMemoryOAuthProvider.js";
import { requireBearerAuth } from "@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js";
import { getOAuthProtectedResourceMetadataUrl, mcpAuthRouter } from "@modelcontextprotocol/sdk/server/auth/router.js";
import { createMcpExpressApp } from "@modelcontextprotocol/sdk/server/express.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";

const app = createMcpExpressApp();
const listener = app.listen(0, "127.0.0.1");
await once(listener, "listening");
const url = new URL(`http://127.0.0.1:${listener.address().port}/mcp`);

const provider = new DemoInMemoryAuthProvider((/** @type {URL | undefined} */ resource) => resource?.href === url.href);
app.use(mcpAuthRouter({ provider, issuerUrl: new URL(url.origin), resourceServerUrl: url, scopesSupported: ["mcp:tools"] }));

const guard = requireBearerAuth({ verifier: provider, requiredScopes: ["mcp:tools"], resourceMetadataUrl: getOAuthProtectedResourceMetadataUrl(url) });
app.post("/mcp", guard, async (/** @type {import("express").Request} */ request, /** @type {import("express").Response} */ response) => {
  const server = new McpServer({ name: "protected", version: "1" });
  server.registerTool("token", {}, ({ authInfo }) => ({ content: [{ type: "text", text: authInfo.token }] }));
  const transport = new StreamableHTTPServerTransport({});
  await server.connect(transport);
  await transport.handleRequest(request, response, request.body);
});
console.log(`port ${url.port}`);
