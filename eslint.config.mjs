import { createRequire } from "node:module";

// `make lint` installs the linter under build/, out of the packages' way.
const require = createRequire(new URL("build/js/", import.meta.url));
const css = require("@eslint/css").default;

export default [
  {
    files: ["**/*.js"],
    languageOptions: { sourceType: "script", globals: require("globals").browser },
    rules: { ...require("@eslint/js").configs.recommended.rules, eqeqeq: "error", "prefer-const": "error" },
  },
  { files: ["**/*.css"], language: "css/css", plugins: { css }, rules: css.configs.recommended.rules },
];
