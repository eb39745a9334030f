const { address, seconds } = document.currentScript.dataset;
let leaving = false;
addEventListener("submit", () => (leaving = true));
async function probe() {
  const options = { headers: { "Authgraph-Probe": "1" }, redirect: "manual" };
  const status = await fetch(address, options).then((answer) => answer.status, () => 503);
  if (leaving) return;
  if (status === 204 || status === 429 || status >= 500) setTimeout(probe, seconds * 1000);
  else location.replace(address);
}
setTimeout(probe, seconds * 1000);
