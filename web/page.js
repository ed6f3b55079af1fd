// Loads the example that the address names, and says how far that has got or why it cannot run.

const EXAMPLES = ["cyclic_triangles", "in_motion", "level"];

const [canvas, status, message, progress] = ["canvas", "status", "message", "progress"].map((id) =>
  document.getElementById(id),
);

/** @param {string} reason */
function giveUp(reason) {
  message.textContent = reason;
  [status.hidden, progress.hidden, canvas.style.visibility] = [false, true, "hidden"];
}

/** @param {string} address @returns {Promise<ArrayBuffer>} */
async function download(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address}: ${response.status} ${response.statusText}`);
  const total = Number(response.headers.get("Content-Length"));
  let loaded = 0;
  const counter = new TransformStream({
    transform(chunk, output) {
      loaded += chunk.length;
      message.textContent = `Loading: ${(loaded / 1e6).toFixed(1)} MB`;
      // The length of a compressed file says nothing of how much is to come.
      if (loaded <= total) progress.value = loaded / total;
      else progress.removeAttribute("value");
      output.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(counter)).arrayBuffer();
}

/** @param {string} example */
async function run(example) {
  [message.textContent, progress.hidden] = ["Loading", false];
  const [script, module] = await Promise.all([import(`./${example}.js`), download(`${example}_bg.wasm`)]);
  message.textContent = "Starting";
  progress.removeAttribute("value");
  // The example writes its figures into the canvas's attributes, or why it cannot start.
  new MutationObserver((_, observer) => {
    observer.disconnect();
    if (canvas.dataset.failure) giveUp(`The example cannot start: ${canvas.dataset.failure}.`);
    else status.hidden = true;
  }).observe(canvas, { attributeFilter: ["data-frame", "data-failure"] });
  await script.default({ module_or_path: module });
}

// Dragging with the right button pans.
canvas.addEventListener("contextmenu", (event) => event.preventDefault());
addEventListener("error", (event) => giveUp(`The example has stopped: ${event.message}`));

const example = new URLSearchParams(location.search).get("example") ?? EXAMPLES[0];
if (!document.createElement("canvas").getContext("webgl2")) {
  giveUp("This browser has no WebGL2, which these examples need.");
} else if (!EXAMPLES.includes(example)) {
  giveUp(`There is no example “${example}”. There are ${EXAMPLES.join(", ")}.`);
} else {
  run(example).catch((error) => giveUp(`The example cannot be loaded: ${error.message}`));
}
