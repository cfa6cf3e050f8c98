export * from "../../lib/key.js";
