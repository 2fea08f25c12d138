// Re-exports mysql2, so that it can be bundled separately.

export { default as mysql2 } from "mysql2";
