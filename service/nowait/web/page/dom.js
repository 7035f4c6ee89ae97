// Small helpers for elements. Text only ever enters the page as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

/** `make("dd.bad", "text", child)`: an element with classes and children. Falsy children are left out. */
export function make(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  element.append(...children.filter(Boolean));
  return element;
}

/** A list of `[label, value, class]`, without those that have no value. */
export function facts(entries, kind = "facts") {
  const given = entries.filter(([, value]) => value);
  return make(
    `dl.${kind}`,
    ...given.flatMap(([label, value, tone]) => [make("dt", label), make(`dd.${tone ?? ""}`, value)]),
  );
}

/** An element of SVG. */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function swatch(colour) {
  const element = make("i.swatch");
  element.style.background = colour;
  return element;
}

export function press(id, pressed) {
  byId(id).setAttribute("aria-pressed", pressed);
}

/** Leaves the list alone when nothing differs, since rebuilding it would close it under the pointer. */
export function setOptions(select, options, chosen) {
  const shown = [...select.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(shown) !== JSON.stringify(options)) {
    select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  }
  if (select.value !== chosen) select.value = chosen;
}

/** The context of a canvas, cleared, in CSS pixels and sharp on any screen. */
export function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
    Math.round(size * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

/** Storage that a browser may forbid, in which case nothing is remembered. */
export function memory(storage) {
  const attempt = (action) => {
    try {
      return action(window[storage]);
    } catch {
      return null;
    }
  };
  return {
    get: (key) => attempt((store) => store.getItem(`nowait.${key}`)),
    set: (key, value) => attempt((store) => store.setItem(`nowait.${key}`, value)),
  };
}

export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
