import { MlzDecompressionStream, init } from "mlz/decode";

const SHOWN_LINES = 20;
const feed = new URLSearchParams(location.search).get("feed") ?? "http://127.0.0.1:8080/events.mlz";
const totals = { received: 0, decoded: 0 };

function show(id, text) {
  document.getElementById(id).textContent = text;
}

function counter(name) {
  return new TransformStream({
    transform(bytes, queue) {
      show(name, (totals[name] += bytes.length));
      queue.enqueue(bytes);
    },
  });
}

async function follow() {
  await init();
  const response = await fetch(feed);
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  show("status", `Following ${feed}`);
  const texts = response.body
    .pipeThrough(counter("received"))
    .pipeThrough(new MlzDecompressionStream())
    .pipeThrough(counter("decoded"))
    .pipeThrough(new TextDecoderStream());

  let latest = "";
  const write = (text) => {
    latest = (latest + text).split("\n").slice(-SHOWN_LINES).join("\n");
    show("events", latest);
    show("ratio", `${(totals.decoded / totals.received).toFixed(1)}×`);
  };
  await texts.pipeTo(new WritableStream({ write }));
}

follow().then(
  () => show("status", "The feed has ended."),
  (error) => show("status", `The feed has failed: ${error.message}`),
);
