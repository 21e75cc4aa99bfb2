// post.mjs URL KEY FILE. Prints the status, then the body. It packs the returns, as docs/api.md shows.
import { readFileSync } from "node:fs";

const [url, key, file] = process.argv.slice(2);
const request = JSON.parse(readFileSync(file, "utf8"));
const values = Float64Array.from(request.returns.flat(), (value) => value ?? NaN);
request.returns = {
  shape: [request.returns.length, request.returns[0].length],
  float64: Buffer.from(values.buffer).toString("base64"),
};
const response = await fetch(url, {
  method: "POST",
  headers: { "Content-Type": "application/json", "X-API-Key": key },
  body: JSON.stringify(request),
});
console.log(`${response.status}\n${await response.text()}`);
