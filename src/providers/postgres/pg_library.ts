// Re-exports pg, so that it can be bundled separately.

// @ts-types="@types/pg"
export { default as pg } from "pg";
// @ts-types="@types/pg-cursor"
export { default as Cursor } from "pg-cursor";
