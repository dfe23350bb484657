const js = require("@eslint/js")
const { defineConfig } = require("eslint/config")
const ts = require("typescript-eslint")

// A folder of src imports only from the folders in later groups.
const layers = [
  ["cli"],
  ["io", "lookup", "migrations"],
  ["setup"],
  ["features"],
  ["typeorm"],
  ["repository"],
  ["writes"],
  ["reads"],
  ["numbering"],
  ["transactions"],
  ["sql"],
  ["mapping"],
  ["shared"],
]

const oneWayImports = layers.slice(1).map((folders, index) => ({
  files: folders.map((folder) => `src/${folder}/**`),
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${layers
              .slice(0, index + 1)
              .flat()
              .join("|")})(/|$)`,
            message: "Imports point one way: see docs/architecture.md.",
          },
        ],
      },
    ],
  },
}))

module.exports = defineConfig(
  { ignores: ["**/dist", "coverage", ".cache"] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ["src/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  { files: ["tests/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["**/*.js", "**/*.cjs"],
    rules: { "@typescript-eslint/no-require-imports": "off", "no-undef": "off" },
  },
  oneWayImports,
)
