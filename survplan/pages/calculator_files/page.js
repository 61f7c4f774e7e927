// The page: it reads the form, shows the results, and keeps the inputs in the address.
// Everything is written with textContent, so whatever was typed, or came in the address, stays text.

const form = document.getElementById(FORM_ID);
const fields = [...form.querySelectorAll("input, select")];
const part = (name) => form.querySelector(`[data-part="${name}"]`);
const settled = new Set();
const addressKey = (field) => `${FORM_ID}.${field.name}`;

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
const recruited = (plan) => (plan.accrualTime ? `, recruited over ${timeWords(plan.accrualTime, plan.unit)}` : "");

function twoArmResults(inputs) {
  const design = readTwoArms(inputs);
  if (inputs.failed) return null;
  const plan = (design.eventsAlone ? planEvents : design.n ? trialOfSize : planTwoArms)(design);
  if (!plan) return void inputs.refuse(design.effect, "No trial of any feasible size could detect this effect.");
  const moments = logRankMoments(plan);
  plan.achieved = powerAt(plan.n, moments, plan);
  const isDoubtful = (plan.eventsAlone ? cautionOnEvents : cautionOnTrial)(inputs, plan);
  const texts = { working: twoArmSteps(plan), protocol: twoArmProtocol(plan, isDoubtful), cell: twoArmCell(plan, inputs) };
  if (plan.eventsAlone) return { ...texts, outputs: { events: plan.events } };
  return {
    ...texts,
    outputs: { patients: plan.n, events: plan.events, power: fixed(100 * plan.achieved, 1) },
    detail: `${count(plan.arms[0])} patients on control and ${count(plan.arms[1])} on treatment${recruited(plan)}.`,
    curve: { n: plan.n, at: (n) => 100 * powerAt(n, moments, plan), top: 100, measure: "power", unit: "%" },
  };
}

function oneArmResults(inputs) {
  const design = readOneArm(inputs);
  if (inputs.failed) return null;
  const plan = planOneArm(design);
  if (!plan) return void inputs.refuse(design.se ? "se" : "width", "No study of any feasible size could reach this target.");
  cautionOnStudy(inputs, plan);
  const seAt = (n) => plan.projectedSe * Math.sqrt(plan.n / n);
  const at = (n) => 100 * (plan.se ? seAt(n) : intervalWidth(plan.survival, seAt(n), plan.transform));
  return {
    outputs: { patients: plan.n, width: fixed(100 * plan.projectedWidth, 1) },
    detail: `${count(plan.n)} patients${recruited(plan)}, of whom about ${count(plan.atRisk)} are still at risk at ${timeWords(plan.milestone, plan.unit)}.`,
    curve: { n: plan.n, at, top: 2 * at(plan.n), measure: plan.se ? "standard error" : "width of the interval", unit: " points" },
    working: oneArmSteps(plan),
    protocol: design.n ? [] : oneArmProtocol(plan), // a protocol would state a target, and a given size has none
    cell: oneArmCell(plan, inputs),
  };
}

// The curve from a third of the planned size to twice it. The axes and their labels are in the page's own SVG.
function drawCurve({ n, at, top, measure, unit }) {
  const [left, width, bottom, height] = [50, 280, 170, 150];
  const x = (size) => left + (width * size) / (2 * n);
  const y = (value) => bottom - (height * value) / top;
  const sizes = Array.from({ length: 51 }, (_, i) => (n * (10 + i)) / 30);
  part("curve").setAttribute("points", sizes.map((size) => `${x(size)},${y(at(size))}`).join(" "));
  part("guide").setAttribute("points", `${left},${y(at(n))} ${x(n)},${y(at(n))} ${x(n)},${bottom}`);
  part("point").setAttribute("cy", y(at(n)));
  const label = `${measure[0].toUpperCase()}${measure.slice(1)} (${unit.trim()})`;
  const texts = { "x-middle": count(n), "x-end": count(2 * n), "y-middle": general(top / 2, 3), "y-end": general(top, 3), "y-label": label };
  for (const [name, text] of Object.entries(texts)) part(name).textContent = text;
  const readings = [0.75, 1, 1.25].map((factor) => Math.ceil(factor * n)).map((size) => `${fixed(at(size), 1)}${unit} with ${count(size)} patients`);
  part("readings").textContent = `If the accrual period and the follow-up stay the same, the ${measure} is ${readings[0]}, ${readings[1]}, and ${readings[2]}.`;
}

function showMessages(inputs) {
  for (const field of fields) {
    const error = inputs.errors[field.name];
    const cautions = inputs.cautions.filter(([name]) => name === field.name).map(([, sentence]) => sentence);
    const message = document.getElementById(`${field.id}-message`);
    message.textContent = error ?? cautions.join(" ");
    message.className = error ? "message error" : "message caution";
    field.setAttribute("aria-invalid", Boolean(error));
  }
}

// A paragraph of the protocol, with its blanks highlighted.
function protocolParagraph(text) {
  const paragraph = element("p", "");
  paragraph.append(...text.split(/(\[To add: [^\]]*\])/).map((piece, i) => (i % 2 ? element("mark", piece) : piece)));
  return paragraph;
}

function clearResults() {
  for (const output of form.querySelectorAll("output")) output.value = "";
  for (const name of ["detail", "steps", "remark", "protocol", "copied", "cell", "readings"]) part(name).replaceChildren();
  part("results").hidden = true;
}

// The field may be off the screen, so the bar that holds the answer names it, and repeats its sentence.
function statusOf(inputs) {
  const field = fields.find(({ name }) => (inputs.failed ? inputs.errors[name] : inputs.cautions.some(([of]) => of === name)));
  if (!field) return "";
  const label = `“${field.labels[0].textContent.replace(/^or /, "")}”`;
  return inputs.failed ? `No answer yet. See ${label}: ${inputs.errors[field.name]}` : `See the caution under ${label}.`;
}

function update() {
  clearResults(); // first, so that not even a fault in this script can leave a stale number
  const inputs = new Inputs(Object.fromEntries(fields.map((field) => [field.name, field.value])), settled);
  for (const unit of form.querySelectorAll("[data-part=unit]")) unit.textContent = oneUnit(inputs.typed.unit || "time unit");
  const results = (FORM_ID === "two-arms" ? twoArmResults : oneArmResults)(inputs);
  showMessages(inputs);
  part("status").textContent = statusOf(inputs);
  if (!results) return;
  for (const output of form.querySelectorAll("output")) output.value = results.outputs[output.name] ?? "";
  part("detail").textContent = results.detail ?? "";
  part("steps").append(...results.working.steps.map((step) => element("li", step)));
  part("remark").textContent = results.working.remark;
  part("protocol").append(...results.protocol.map(protocolParagraph));
  part("cell").textContent = results.cell;
  if (results.curve) drawCurve(results.curve);
  part("results").hidden = false;
}

function clearAlternatives(typedIn) {
  if (!Number(typedIn.dataset.way) || !typedIn.value.trim()) return;
  for (const other of typedIn.closest("fieldset").querySelectorAll("input")) {
    if (![typedIn.dataset.way, "0"].includes(other.dataset.way)) other.value = "";
  }
}

// The clipboard is closed to a page that is served without encryption. The text is then left selected.
async function copyProtocol() {
  try {
    await navigator.clipboard.writeText([...part("protocol").children].map((each) => each.textContent).join("\n\n"));
    part("copied").textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(part("protocol"));
    part("copied").textContent = "The text is selected: press Ctrl+C, or ⌘C, to copy it.";
  }
}

// Every field is written, so that a link still means the same design if the form's opening values ever change.
function writeAddress() {
  const address = new URL(location.href);
  for (const field of fields) address.searchParams.set(addressKey(field), field.value);
  address.hash = FORM_ID;
  history.replaceState(null, "", address);
}

function readAddress() {
  const given = new URLSearchParams(location.search);
  for (const field of fields) if (given.has(addressKey(field))) field.value = given.get(addressKey(field));
  // An address from version 0.3.0 has no patients. It took a bare 0.5 for 0.5%, and must still open its design.
  if (given.has(`${FORM_ID}.endpoint`) && !given.has(`${FORM_ID}.patients`)) for (const field of fields) settled.add(field.name);
}

form.addEventListener("submit", (event) => event.preventDefault());
part("copy").addEventListener("click", copyProtocol);
form.addEventListener("input", ({ target }) => {
  settled.delete(target.name);
  clearAlternatives(target);
  update();
  writeAddress();
});
readAddress();
update();
