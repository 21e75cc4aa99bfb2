export const byId = (id) => document.getElementById(id);

// Strings become text nodes, so nothing that a file or the service says is read as markup.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
