const { address, seconds, live } = document.currentScript.dataset;
// A reload then repeats the request whose answer was lost.
history.replaceState(null, "", address);
let leaving = false;
addEventListener("submit", () => (leaving = true));
async function probe() {
  const options = { headers: { "Authgraph-Probe": "1" }, redirect: "manual" };
  const status = await fetch(address, options).then((answer) => answer.status, () => 503);
  if (leaving) return;
  if (status === 204 || status === 429 || status >= 500) setTimeout(probe, seconds * 1000);
  else location.replace(address);
}
function listen() {
  const url = new URL(address, location).href.replace(/^http/, "ws");
  const socket = new WebSocket(url, "authgraph-probe");
  // A proxy may leave the handshake unanswered.
  const impatience = setTimeout(() => socket.close(), 5000);
  socket.onopen = () => clearTimeout(impatience);
  socket.onmessage = () => {
    socket.onclose = null;
    if (!leaving) location.replace(address);
  };
  socket.onclose = ({ code }) => (code === 1000 ? listen() : probe());
}
if (live && window.WebSocket) listen();
else setTimeout(probe, seconds * 1000);
