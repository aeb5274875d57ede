// The front page: send the files, show the progress, then open the report.
const element = (id) => document.getElementById(id);
const form = element("upload"), input = element("file"), drop = element("drop");
let fitId = null;

function show(text, share) {
  element("stage").textContent = text;
  if (share) element("progress").value = share;
  else element("progress").removeAttribute("value");
}

function setWorking(working) {
  element("working").hidden = !working;
  element("controls").disabled = working;
  element("cancel").hidden = true;
  if (working) element("error").hidden = element("instead").hidden = true;
}

function refuse(message) {
  setWorking(false);
  element("error").textContent = message;
  element("error").hidden = false;
  element("instead").hidden = element("method").value === "daily" || !message.includes("method=daily");
  element("error").scrollIntoView({ block: "nearest" });
}

// XMLHttpRequest, since fetch does not report the progress of an upload.
function send(data) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", "fits");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) =>
      loaded < total ? show("Uploading…", loaded / total) : show("Reading the report…");
    request.onerror = () => reject(new Error("The service does not answer. Try again."));
    request.onload = () => {
      if (request.status < 300) resolve(request.response);
      else reject(new Error(request.response?.detail ?? `The service answered ${request.status}.`));
    };
    request.send(data);
  });
}

async function follow(fit) {
  fitId = fit.id;
  element("cancel").hidden = false;
  while (!fit.done) {
    const running = fit.status === "running";
    show(running ? `Fitting… ${Math.round(100 * fit.progress)}%` : "Waiting for a worker…", fit.progress);
    await new Promise((wake) => setTimeout(wake, 400));
    // The fit is stored, so an outage only means waiting longer.
    const answer = await fetch(`fits/${fitId}`).catch(() => null);
    if (answer?.ok) fit = await answer.json();
    else if (answer && answer.status < 500) throw new Error((await answer.json()).detail);
  }
  if (fit.status === "canceled") return location.reload();
  show("Drawing the report…");
  location.assign(`fits/${fitId}/report`);
}

async function start(addFiles) {
  const data = new FormData(form);
  data.delete("file");
  setWorking(true);
  show("Uploading…");
  try {
    await addFiles(data);
    await follow(await send(data));
  } catch (error) {
    refuse(error.message);
  }
}

function showChosen() {
  const names = [...input.files].map((file) => file.name);
  const chosen = names.length > 3 ? `${names.length} files` : names.join(", ");
  element("chosen").textContent = chosen || "Drop a keyword report here, or choose one";
}

// A method refuses the other's options, and a disabled field is not sent.
function showOptions() {
  const kind = element("method").value === "daily" ? "daily" : "paper";
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = part.dataset.for !== kind;
    for (const field of part.querySelectorAll("input, select")) field.disabled = part.hidden;
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  if (!input.files.length) return refuse("Choose a report first, or try the example.");
  start((data) => [...input.files].forEach((file) => data.append("file", file)));
};
element("example").onclick = () =>
  start(async (data) => {
    const name = element("method").value === "daily" ? "example-account.csv" : "example.csv";
    data.append("file", await (await fetch(name)).blob(), name);
    data.set("name", data.get("name") || "Example: an outdoor shop");
    if (data.get("country") === "") data.set("country", "US");
  });
element("instead").querySelector("button").onclick = () => {
  element("method").value = "daily";
  showOptions();
  form.requestSubmit();
};
element("cancel").onclick = () => fetch(`fits/${fitId}/cancel`, { method: "POST" });
input.onchange = showChosen;
element("method").onchange = showOptions;
showOptions();

// On the whole page, or a near miss would make the browser open the file.
document.ondragover = (event) => {
  event.preventDefault();
  drop.classList.add("over");
};
document.ondragleave = () => drop.classList.remove("over");
document.ondrop = (event) => {
  event.preventDefault();
  drop.classList.remove("over");
  input.files = event.dataTransfer.files;
  showChosen();
};
// The back button would otherwise show the page as it was left, still working.
window.onpageshow = (event) => {
  if (event.persisted) return location.reload();
  // The browser may have filled the form in again.
  showChosen();
  showOptions();
};
