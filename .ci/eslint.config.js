// Paths are relative to the project's root, where .ci/run starts ESLint.

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: { eqeqeq: "error", "no-eval": "error", "no-shadow": "error", "no-var": "error", "prefer-const": "error" },
  },
  { files: ["static/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["examples/*.mjs", "benches/**/*.js"], languageOptions: { globals: globals.node } },
];
