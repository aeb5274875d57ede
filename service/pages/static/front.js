// The front page's script. It uploads the files, shows the fit's progress, and opens the report.
const POLL_INTERVAL_MS = 400;
const MAX_FILE_NAMES_SHOWN = 3;

const element = (id) => document.getElementById(id);
const form = element("upload");
const fileInput = element("file");
const dropZone = element("drop");
let fitId = null;

// Show a stage and how much of it is done, from 0 to 1. Without a share the bar is indeterminate.
function showProgress(text, share) {
  element("stage").textContent = text;
  if (share) element("progress").value = share;
  else element("progress").removeAttribute("value");
}

// Lock the form and show the progress bar, or undo that.
function setWorking(working) {
  element("working").hidden = !working;
  element("controls").disabled = working;
  element("cancel").hidden = true;
  if (working) {
    element("error").hidden = true;
    element("instead").hidden = true;
  }
}

function showError(message) {
  setWorking(false);
  element("error").textContent = message;
  element("error").hidden = false;
  // If the error recommends the daily model, offer a button that switches to it.
  element("instead").hidden = element("method").value === "daily" || !message.includes("method=daily");
  element("error").scrollIntoView({ block: "nearest" });
}

// Post the form data and resolve to the new fit. This uses XMLHttpRequest because fetch does not
// report the progress of an upload.
function upload(data) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", "fits");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) =>
      loaded < total ? showProgress("Uploading…", loaded / total) : showProgress("Reading the report…");
    request.onerror = () => reject(new Error("The service does not answer. Try again."));
    request.onload = () => {
      if (request.status < 300) resolve(request.response);
      else reject(new Error(request.response?.detail ?? `The service answered ${request.status}.`));
    };
    request.send(data);
  });
}

// Poll the fit until it is done, then open its report.
async function waitForReport(fit) {
  fitId = fit.id;
  element("cancel").hidden = false;
  while (!fit.done) {
    const running = fit.status === "running";
    showProgress(running ? `Fitting… ${Math.round(100 * fit.progress)}%` : "Waiting for a worker…", fit.progress);
    await new Promise((wake) => setTimeout(wake, POLL_INTERVAL_MS));
    // The fit survives an outage, so keep polling after a network error or a 5xx response.
    const answer = await fetch(`fits/${fitId}`).catch(() => null);
    if (answer?.ok) fit = await answer.json();
    else if (answer && answer.status < 500) throw new Error((await answer.json()).detail);
  }
  if (fit.status === "canceled") return location.reload();
  showProgress("Drawing the report…");
  location.assign(`fits/${fitId}/report`);
}

// Upload the form and wait for the fit. `addFiles` appends the files to the FormData.
async function submitFit(addFiles) {
  const data = new FormData(form);
  data.delete("file");
  setWorking(true);
  showProgress("Uploading…");
  try {
    await addFiles(data);
    await waitForReport(await upload(data));
  } catch (error) {
    showError(error.message);
  }
}

function showChosenFiles() {
  const names = [...fileInput.files].map((file) => file.name);
  const chosen = names.length > MAX_FILE_NAMES_SHOWN ? `${names.length} files` : names.join(", ");
  element("chosen").textContent = chosen || "Drop a keyword report here, or choose one";
}

// Show only the selected method's options. The others are also disabled, which keeps them out of
// the request, because the service rejects options that belong to another method.
function showMethodOptions() {
  const kind = element("method").value === "daily" ? "daily" : "paper";
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = part.dataset.for !== kind;
    for (const field of part.querySelectorAll("input, select, textarea")) field.disabled = part.hidden;
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  if (!fileInput.files.length) return showError("Choose a report first, or try the example.");
  submitFit((data) => [...fileInput.files].forEach((file) => data.append("file", file)));
};
element("example").onclick = () =>
  submitFit(async (data) => {
    const name = element("method").value === "daily" ? "example-account.csv" : "example.csv";
    data.append("file", await (await fetch(name)).blob(), name);
    data.set("name", data.get("name") || "Example: an outdoor shop");
    if (data.get("country") === "") data.set("country", "US");
  });
element("instead").querySelector("button").onclick = () => {
  element("method").value = "daily";
  showMethodOptions();
  form.requestSubmit();
};
element("cancel").onclick = () => fetch(`fits/${fitId}/cancel`, { method: "POST" });
fileInput.onchange = showChosenFiles;
element("method").onchange = showMethodOptions;
showMethodOptions();

// Accept a drop anywhere on the page. Otherwise a file that misses the drop zone would be opened
// by the browser.
document.ondragover = (event) => {
  event.preventDefault();
  dropZone.classList.add("over");
};
document.ondragleave = () => dropZone.classList.remove("over");
document.ondrop = (event) => {
  event.preventDefault();
  dropZone.classList.remove("over");
  fileInput.files = event.dataTransfer.files;
  showChosenFiles();
};
// Reload a page that the back button restored from the cache, where it is still locked.
window.onpageshow = (event) => {
  if (event.persisted) return location.reload();
  // The browser may have restored the form's values, so bring the rest of the page in line.
  showChosenFiles();
  showMethodOptions();
};
