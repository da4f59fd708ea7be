// Preloaded into a Node server that would listen on every interface: binds it to a free loopback
// port instead, and prints that port.
const net = require("node:net");

const listen = net.Server.prototype.listen;
net.Server.prototype.listen = function (/** @type {unknown} */ _port, /** @type {() => void} */ ready) {
  this.once("listening", () => console.log(`port ${this.address().port}`));
  return listen.call(this, 0, "127.0.0.1", ready);
};
