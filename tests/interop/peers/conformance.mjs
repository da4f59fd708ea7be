// usage: conformance.mjs URL
// The client for the official conformance suite: each scenario as the commands that a user would run.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const url = process.argv.at(-1);
const home = mkdtempSync(join(tmpdir(), "tooljig-"));
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;
/** @type {{toolCalls?: {name: string, arguments: object}[], client_id?: string, client_secret?: string}} */
const context = JSON.parse(process.env.MCP_CONFORMANCE_CONTEXT ?? "{}");

// The suite's authorization servers agree at once, so a browser has only to follow the redirect.
const BROWSER = `'${process.execPath}' --eval 'fetch(process.argv[1])'`;

/** @type {(...words: string[]) => any} */
function tooljig(...words) {
  const env = { PATH: process.env.PATH, TOOLJIG_HOME: home, BROWSER, MCP_CLIENT_SECRET: context.client_secret };
  return JSON.parse(execFileSync(process.env.TOOLJIG, ["--json", ...words], { env, stdio: ["ignore", "pipe", "inherit"] }));
}

/**
 * Lists and calls the tools as an agent would: on exit 4 it runs `login`, as the hint says, but not for ever.
 * @type {(...flags: string[]) => void}
 */
function signedIn(...flags) {
  for (let logins = 0; ; logins++) {
    try {
      return tools().forEach((tool) => call(tool));
    } catch (error) {
      if (error.status !== 4 || logins === 2) throw error;
      tooljig("login", url, ...flags);
    }
  }
}

/** @type {(tool: string, ...words: string[]) => unknown} */
const call = (tool, ...words) => tooljig("call", url, tool, ...words);

/** @type {() => string[]} */
const tools = () => tooljig("tools", url).map((tool) => tool.name);

/** @type {Record<string, () => unknown>} */
const scenarios = {
  initialize: tools,
  tools_call: () => call("add_numbers", "--a", "5", "--b", "3"),
  "elicitation-sep1034-client-defaults": () => call("test_client_elicitation_defaults", "--answer", "{}"),
  "sse-retry": () => call("test_reconnection"),
  "request-metadata": tools,
  "sep-2322-client-request-state": () => tools().forEach((tool) => call(tool, "--answer", '{"confirmed": true}')),
  "http-standard-headers": () => {
    tools().forEach((tool) => call(tool));
    tooljig("resource", "list", url).forEach(({ uri }) => tooljig("resource", "read", url, uri));
    tooljig("prompt", "list", url).forEach(({ name }) => tooljig("prompt", "get", url, name));
  },
  "http-custom-headers": () => context.toolCalls.forEach((it) => call(it.name, "--no-validate", "--args", JSON.stringify(it.arguments))),
  "http-invalid-tool-headers": () => tools().forEach((tool) => call(tool, "--no-validate", "region=us-west1")),
  "json-schema-ref-no-deref": () => tools().forEach((tool) => call(tool, "--no-validate", "--dry-run")),
  "auth/basic-cimd": () => signedIn("--client-metadata-url", "https://conformance-test.local/client-metadata.json"),
  "auth/pre-registration": () => signedIn("--client-id", context.client_id, "--client-secret"),
};

try {
  (scenarios[scenario] ?? (scenario.startsWith("auth/") && signedIn))();
} finally {
  tooljig("daemon", "stop");
  rmSync(home, { recursive: true });
}
