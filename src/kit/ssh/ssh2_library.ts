// Re-exports the ssh2 library from one module, so that it can be bundled separately.

// @ts-types="@types/ssh2"
export { default } from "ssh2";
export { default as constants } from "ssh2/lib/protocol/constants.js";
