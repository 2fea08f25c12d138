// Returns the answers that an HTML file's form fields hold.

import { checkBox, emptyField, picture } from "../markdown.ts";
import { attribute, type Element, find, rawText } from "./tree.ts";

function isSet(element: Element, name: string): boolean {
  return attribute(element, name) !== undefined;
}

function inputText(input: Element): string {
  const value = attribute(input, "value") ?? "";
  switch (attribute(input, "type")?.toLowerCase()) {
    case "hidden":
      return "";
    case "checkbox":
    case "radio":
      return checkBox(isSet(input, "checked"));
    case "password":
      return "[password]";
    case "image":
      return picture(attribute(input, "alt"));
    case "submit":
    case "reset":
    case "button":
      return value;
    default:
      return value.trim() || emptyField();
  }
}

function selectText(select: Element): string {
  const options = find(select, /^option$/);
  const selected = options.filter((option) => isSet(option, "selected"));
  // A drop-down list shows its first enabled option by default, but a list box shows none.
  const isDropDown = !(Number(attribute(select, "size")) > 1);
  const shown = isSet(select, "multiple") ? selected : [
    selected.at(-1) ?? options.find((option) => isDropDown && !isSet(option, "disabled")) ?? [],
  ].flat();
  return shown.map((option) => attribute(option, "label") || rawText(option).trim()).join(", ") ||
    emptyField();
}

/** Returns a field's answer, or undefined if the element is not a field. */
export function fieldText(element: Element): string | undefined {
  switch (element.tagName) {
    case "input":
      return inputText(element);
    case "select":
      return selectText(element);
    case "textarea":
      return rawText(element).trim() || emptyField();
    case "progress":
    case "meter": {
      const [value, max = "1"] = ["value", "max"].map((name) => attribute(element, name));
      return rawText(element).trim() || (value ? `${value}/${max}` : "");
    }
  }
}

/** Returns the state of an element that has the role of a check box, or "". */
export function ariaState(element: Element): string {
  const state = attribute(element, "aria-checked");
  return state === "true" || state === "false" ? checkBox(state === "true") : "";
}
