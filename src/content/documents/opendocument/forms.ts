// Returns the answers in an OpenDocument file's form fields.

import { checkBox, emptyField } from "../markdown.ts";
import { attribute, childrenNamed, type Element, isTrue } from "../xml.ts";

/** Returns the controls in a tree by their ids. */
export function controlsIn(
  parent: Element,
  controls = new Map<string | undefined, Element>(),
): typeof controls {
  for (const each of parent.children) {
    if (parent.name === "form") controls.set(attribute(each, "id") ?? "", each);
    controlsIn(each, controls);
  }
  return controls;
}

export function controlText(control: Element): string {
  const value = (name: string): string | undefined =>
    attribute(control, `current-${name}`) ?? attribute(control, name);
  const label = attribute(control, "label") ?? "";
  switch (control.name) {
    case "checkbox":
      return `${checkBox(attribute(control, "current-state") === "checked")} ${label}`;
    case "radio":
      return `${checkBox(isTrue(attribute(control, "current-selected")))} ${label}`;
    case "listbox":
      return childrenNamed(control, "option")
        .filter((option) => isTrue(attribute(option, "current-selected")))
        .map((option) => attribute(option, "label")).join(", ") || emptyField();
    case "password":
      return "[password]";
    default:
      return label || value("value") || emptyField();
  }
}

/** Returns the answer in a check box or drop-down list that was imported from Word. */
export function fieldMarkText(mark: Element): string {
  const values = (name: string): string[] =>
    mark.children.filter((parameter) => attribute(parameter, "name") === name)
      .map((parameter) => attribute(parameter, "value") ?? "");
  const type = attribute(mark, "type") ?? "";
  if (type.endsWith("FORMCHECKBOX")) return checkBox(isTrue(values("Checkbox_Checked")[0]));
  if (!type.endsWith("FORMDROPDOWN")) return "";
  return values("Dropdown_ListEntry")[Number(values("Dropdown_Selected")[0] ?? 0)] || emptyField();
}
