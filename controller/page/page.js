"use strict";

const SILENCE_MS = 4000; // the daemon speaks once a second
const element = (id) => document.getElementById(id);
let design = null;
let refusal = "";
let silence;

function setAttributes(id, values) {
  for (const [name, value] of Object.entries(values)) element(id).setAttribute(name, value);
}

function place(id, position) {
  setAttributes(id, position ? { y: position[0], x: position[1], visibility: "visible" } : { visibility: "hidden" });
}

// Names and messages only ever become textContent, so they cannot become markup.
function make(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function say(text) {
  Object.assign(element("message"), { textContent: text, hidden: !text });
}

async function loadLayout(id) {
  const { ms1, ms2, users } = await (await fetch("api/layout")).json();
  setAttributes("surface", { viewBox: `-0.2 -0.2 ${ms1[1] + 0.4} ${ms1[0] + 0.4}` });
  for (const [name, size] of Object.entries({ ms1, grid: ms1, ms2, target: ms2 })) {
    setAttributes(name, { height: size[0], width: size[1] });
  }
  const buttons = users.map(([user]) => Object.assign(make("button", user), { onclick: () => send("serve", { user }) }));
  element("users").replaceChildren(...buttons);
  design = id;
}

function show(status) {
  const at = status.machine_mm;
  Object.assign(element("state"), { textContent: status.state, className: status.state });
  element("serving").textContent = status.serving ?? "nobody";
  element("next").textContent = status.next_user ? `${status.next_user} in ${Math.ceil(status.next_in_s)} s` : "nobody";
  element("position").textContent = at
    ? `${status.position ? `[${status.position.join(", ")}], ` : ""}X ${at[0].toFixed(2)}, Y ${at[1].toFixed(2)} mm`
    : "not confirmed";
  element("design").textContent = status.design_id ?? "";
  place("ms2", status.position);
  place("target", status.target);
  for (const button of element("users").children) button.classList.toggle("served", button.textContent === status.serving);
  const faults = status.faults.map((fault) => make("li", `${new Date(1000 * fault.time).toLocaleString()}: ${fault.message}`));
  element("faults").replaceChildren(...faults.reverse());
  say([refusal, status.latch && `Needs Clear: ${status.latch}`].filter(Boolean).join(" "));
}

async function send(command, body = {}) {
  const headers = { Authorization: `Bearer ${localStorage.token ?? ""}`, "Content-Type": "application/json" };
  try {
    const response = await fetch(`api/${command}`, { method: "POST", headers, body: JSON.stringify(body) });
    refusal = response.ok ? "" : `Not done (${command}): ${(await response.json()).detail}`;
    if (response.status === 401) element("login").hidden = false;
  } catch {
    refusal = `Not done (${command}): the daemon does not answer.`;
  }
  say(refusal);
}

function listen() {
  const events = new EventSource("api/events");
  const expectMore = () => {
    clearTimeout(silence);
    // What was last heard may no longer be true, so it is taken off the page.
    silence = setTimeout(() => { events.close(); show({ state: "offline", faults: [] }); listen(); }, SILENCE_MS);
  };
  events.onmessage = async (event) => {
    expectMore();
    const status = JSON.parse(event.data);
    if (status.design_id !== design) await loadLayout(status.design_id);
    show(status);
  };
  expectMore();
}

for (const button of document.querySelectorAll("[data-command]")) button.onclick = () => send(button.dataset.command);
element("login").hidden = Boolean(localStorage.token);
element("login").onsubmit = (event) => {
  event.preventDefault();
  localStorage.token = element("token").value.trim();
  element("login").hidden = true;
  refusal = "";
};
listen();
