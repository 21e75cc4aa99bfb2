// Calls to the public routes. Paths are relative, so the page works behind a path prefix.

export class Problem extends Error {
  constructor({ detail, status, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export async function get(path, call) {
  return (await send(path, call)).json();
}

export async function optimize(data, options, call) {
  return (await post("optimize", data, options, call)).json();
}

// One run gives both the progress and the report.
export async function backtestReport(data, options, call, onProgress) {
  const response = await post("backtest", data, options, call, "application/x-ndjson, text/html");
  for await (const line of lines(response)) {
    if (line.error) throw new Problem(line.error);
    if (line.report) return line.report;
    onProgress(line.progress);
  }
  throw new Problem({ detail: "The connection closed before the backtest finished. Try again." });
}

async function post(route, { files, read }, options, call, accept = "application/json") {
  if (!files) {
    const body = JSON.stringify({ ...(await get("sample", call)), ...options });
    return send(route, call, body, { Accept: accept, "Content-Type": "application/json" });
  }
  const body = new FormData();
  files.forEach((file) => body.append("file", file));
  body.append("options", JSON.stringify({ ...options, read }));
  return send(`${route}/file`, call, body, { Accept: accept });
}

async function send(path, { key, signal }, body, headers = {}) {
  if (key) headers["X-API-Key"] = key;
  const method = body ? "POST" : "GET";
  const response = await fetch(path, { method, headers, body, signal }).catch(() => {
    const detail = "The service did not answer. Check that it runs; if your file has changed, choose it again.";
    throw new Problem({ detail });
  });
  if (response.ok) return response;
  // A proxy's refusal is not a problem document.
  const fallback = { status: response.status, detail: `The service answered with status ${response.status}.` };
  throw new Problem({ ...fallback, ...(await response.json().catch(() => ({}))) });
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const parts = chunk.value.split("\n");
    parts[0] = rest + parts[0];
    rest = parts.pop();
    yield* parts.filter(Boolean).map((line) => JSON.parse(line));
  }
}
