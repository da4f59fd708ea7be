// usage: node bus_socket.mjs BUS_URL
// Takes part in the bus through the `ws` package, and prints what it saw.
import { on, once } from "node:events";
import WebSocket from "ws";

const url = process.argv[2];
const socketUrl = `${url.replace("http", "ws")}/bus`;
const publish = (/** @type {string} */ payload) =>
  fetch(`${url}/publish`, { method: "POST", body: JSON.stringify({ topic: "builds", payload }) });

async function join() {
  const socket = new WebSocket(socketUrl);
  const frames = on(socket, "message", { signal: AbortSignal.timeout(60_000) });
  await once(socket, "open");
  const send = (/** @type {object} */ frame) => socket.send(JSON.stringify(frame));
  send({ type: "join", address: "listener", token: "sesame" });
  return { socket, send, next: async () => JSON.parse((await frames.next()).value[0]) };
}

const first = await join();
first.send({ type: "subscribe", topic: "builds", ack: 1 });
await first.next();
await publish("grün ✓");
const { to, subject, payload } = await first.next();
first.send({ type: "send", envelope: { to: "echo", payload: "x".repeat(100_000) } });
const echoed = (await first.next()).payload.data.length;
first.socket.close();
await once(first.socket, "close");

await publish("kept");
const second = await join();
const whileAway = (await second.next()).payload;
second.socket.close();

const [, refusal] = await once(new WebSocket(socketUrl, { origin: "https://example.com" }), "unexpected-response");
refusal.destroy();
console.log(JSON.stringify({ published: { to, subject, payload }, echoed, whileAway, foreignPage: refusal.statusCode }));
