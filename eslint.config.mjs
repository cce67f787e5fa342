import { readFileSync, readdirSync } from "node:fs";
import js from "@eslint/js";
import globals from "globals";

const FOLDER = "bench/views/static";

// A page loads plain scripts, with no bundler, so what one declares at its top all can use.
function sharedNames() {
  const scripts = readdirSync(FOLDER).filter((name) => name.endsWith(".js"));
  const source = scripts.map((name) => readFileSync(`${FOLDER}/${name}`, "utf8")).join("\n");
  const declared = source.matchAll(/^(?:async function|function|class|const|let) (\w+)/gm);
  return Object.fromEntries([...declared].map(([, name]) => [name, "writable"]));
}

export default [
  {
    files: [`${FOLDER}/*.js`],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, ...sharedNames(), Plotly: "readonly" },
    },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: ["error", "smart"],
      "no-eval": "error",
      "no-redeclare": ["error", { builtinGlobals: false }],
      "no-unused-vars": ["error", { vars: "local" }],
      "no-var": "error",
    },
  },
];
