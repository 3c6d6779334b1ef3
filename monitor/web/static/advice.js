// Messages about a file name the command's options. Here those are the form's fields, and buttons that set them.

const MAP = String.raw`--map '((?:[^']|'\\'')+)=([^'=]+)'`;
const ADVICE = new RegExp(String.raw`${MAP}(?: ${MAP})*|--([a-z]+)(?: ([a-z][a-z-]*))?`, "g");

function labelOf(field) {
  const label = field.parentElement;
  return (label.querySelector("span") ?? [...label.childNodes].find((node) => node.data?.trim())).textContent.trim();
}

// What a piece of advice is called, and what taking it changes: `names` by heading, or one `field` to a `value`.
function choiceOf(form, [whole, , , , , option, word]) {
  if (!option) {
    const names = [...whole.matchAll(new RegExp(MAP, "g"))].map(([, heading, name]) => [heading.replaceAll("'\\''", "'"), name]);
    const [heading, name] = names[0];
    if (heading === "HEADING") return { label: "Read as" };
    const more = names.length > 1 ? ", and the others alike" : "";
    return { label: name === "ignore" ? `Ignore ${heading}` : `Read ${heading === "*" ? "each column" : heading} as ${name}${more}`, names };
  }
  const field = form.elements[option];
  if (!field) return { label: option === "map" ? "Read as" : option, rest: word };
  const chosen = [...(field.options ?? [])].find((each) => each.value === word);
  return chosen ? { label: `${labelOf(field)}: ${chosen.textContent}`, field, value: word } : { label: labelOf(field), rest: word };
}

export function inOurWords(form, text) {
  return text
    .replace(/`monitor assets merge[^`]*`/g, "“Merge”, on its page,")
    .replace(/[;.] [^;.`]*`monitor [^`]*`[^;.]*/g, "")
    .replace(ADVICE, (...found) => {
      const { label, rest } = choiceOf(form, found);
      return `“${label}”${rest ? ` ${rest}` : ""}`;
    });
}

export function choicesIn(form, texts) {
  const choices = [...texts.join("\n").matchAll(ADVICE)].map((found) => choiceOf(form, found));
  return [...new Map(choices.filter((each) => each.names || each.field).map((each) => [each.label, each])).values()];
}
