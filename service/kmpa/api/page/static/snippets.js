// A request as a shell command and as a Python program. Every name is quoted for its language.

const WIDTH = 60;

// In single quotes a shell reads nothing but the closing quote.
const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;
// curl reads `;` and `,` in a file's name, unless the name is in double quotes.
const upload = (name) => `file=@"${name.replace(/[\\"]/g, "\\$&")}"`;

export function asCurl({ route, files, options, hasKey }) {
  const lines = [
    `curl -sS ${shell(new URL(`${route}/file`, document.baseURI).href)}`,
    ...(hasKey ? ['-H "X-API-Key: $KMPA_API_KEY"'] : []),
    ...files.map(({ name }) => `-F ${shell(upload(name))}`),
    `--form-string ${shell(`options=${literal(options, JSON.stringify, "  ")}`)}`,
  ];
  return lines.join(" \\\n  ");
}

export function asPython({ route, files, options, hasKey }) {
  const url = python(new URL(".", document.baseURI).href.replace(/\/$/, ""));
  const names = files.map(({ name }) => name);
  const given = Object.entries(options).map(([name, value]) => `${name}=${literal(value, python, "    ")}`);
  return [
    ...(hasKey ? ["import os"] : []),
    "import kmpa",
    "",
    `client = kmpa.Client(${url}${hasKey ? ', api_key=os.environ["KMPA_API_KEY"]' : ""})`,
    `answer = client.${route}_file(`,
    ...[literal(names.length > 1 ? names : names[0], python, "    "), ...given].map((line) => `    ${line},`),
    ")",
    "print(answer)",
  ].join("\n");
}

// JSON's strings and numbers are Python's too.
const python = (value) => (typeof value === "boolean" ? (value ? "True" : "False") : JSON.stringify(value));

// Lists and objects on one line if that is short, and otherwise an item a line.
function literal(value, scalar, indent) {
  if (typeof value !== "object") return scalar(value);
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(([key, item]) => (isList ? "" : `${scalar(key)}: `) + literal(item, scalar, `${indent}  `));
  const [open, close] = isList ? "[]" : "{}";
  if (items.join(", ").length <= WIDTH) return open + items.join(", ") + close;
  return `${open}\n${items.map((item) => `${indent}  ${item}`).join(",\n")}\n${indent}${close}`;
}
