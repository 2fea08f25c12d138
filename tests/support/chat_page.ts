// A stand-in chat page: a textarea on Poe, and a ProseMirror editor on the other sites. Enter sends.
// chatgpt.com/markdown has the newer box, which escapes all text but what is marked as pasted.

import { schema } from "prosemirror-schema-basic";
import { EditorState } from "prosemirror-state";
import { EditorView } from "prosemirror-view";

const chat = globalThis.chat = {
  sent: 0,
  text: () => "",
  render,
  remove: () => document.body.replaceChildren(),
};
const isMarkdown = location.pathname === "/markdown";
const withLiteral = new schema.constructor({
  nodes: schema.spec.nodes,
  marks: schema.spec.marks.addToEnd("literal", {
    parseDOM: [{ tag: "span[data-prompt-literal-paste]" }],
    toDOM: () => ["span", { "data-prompt-literal-paste": "" }, 0],
  }),
});

function asMarkdown({ content }) {
  const inline = ({ text = "\n", marks }) =>
    marks.some(({ type }) => type.name === "literal") ? text : text.replace(/[\\*_`#\n]/g, "\\$&");
  return content.content.map((block) => block.content.content.map(inline).join("")).join("\n");
}

let view;
let draft = "";

/** Re-creates the box with the same draft, as a framework might. */
function render() {
  chat.remove();
  let box;
  if (location.hostname === "poe.com") {
    box = document.body.appendChild(
      Object.assign(document.createElement("textarea"), { value: draft }),
    );
    // Like a framework, it tracks input events rather than the element.
    box.addEventListener("input", () => draft = box.value);
    box.addEventListener("keydown", ({ key }) => key === "Enter" && chat.sent++);
    chat.text = () => draft;
  } else {
    const state = view?.state ?? EditorState.create({ schema: isMarkdown ? withLiteral : schema });
    view?.destroy();
    view = new EditorView(document.body, {
      state,
      handleKeyDown: (_, { key }) => key === "Enter" && !!++chat.sent,
    });
    box = view.dom;
    chat.text = () => view.state.doc.textBetween(0, view.state.doc.content.size, "\n", "\n");
    if (isMarkdown) {
      const [form, other] = ["form", "textarea"].map((name) => document.createElement(name));
      form.dataset.chatgptComposer = box.dataset.composerMarkdown = "";
      form.append(box);
      document.body.append(form, other);
      chat.text = () => asMarkdown(view.state.doc);
    }
  }
  box.style.cssText =
    "position: fixed; left: 200px; bottom: 40px; width: 700px; height: 120px; overflow: auto; border: 1px solid; white-space: pre-wrap";
  box.dataset.box = "";
}

render();
