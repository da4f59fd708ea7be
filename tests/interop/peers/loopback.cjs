// Preloaded into a Node server that would listen on every interface: binds it to a free loopback
// port instead, and prints that port.
const net = require("node:net");

net.Server.prototype.listen = function (/** @type {unknown[]} */ ...args) {
  this.once("listening", () => console.log(`port ${this.address().port}`));
  args.filter((arg) => typeof arg === "function").forEach((ready) => this.once("listening", ready));
  // `listen` with a host binds only later, and some callers read the port at once.
  this._listen2("127.0.0.1", 0, 4);
  return this;
};
