// Usage: node scripts/ruff.mjs [--fix] FILE...
// `ruff check` and `ruff format --check` with the settings in pyproject.toml; --fix formats in
// place. Debian 12 has no Ruff, so this drives its WebAssembly build.

import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";

import { PositionEncoding, Workspace } from "@astral-sh/ruff-wasm-nodejs";
import { parse } from "smol-toml";

/**
 * @param {Workspace} ruff
 * @param {string} path
 * @param {boolean} fix
 * @returns {string[]} one line for each problem
 */
function problemsIn(ruff, path, fix) {
  let source = readFileSync(path, "utf8");
  const problems = [];
  try {
    const formatted = ruff.format(source);
    if (formatted !== source) {
      if (fix) writeFileSync(path, (source = formatted));
      else problems.push(`${path}: not formatted; run scripts/lint --fix ${path}`);
    }
  } catch (error) {
    problems.push(`${path}: cannot be formatted: ${error}`);
  }
  /** @type {import("@astral-sh/ruff-wasm-nodejs").Diagnostic[]} */
  const diagnostics = ruff.check(source);
  for (const { start_location: at, code, message } of diagnostics) {
    problems.push(`${path}:${at.row}:${at.column}: ${code} ${message}`);
  }
  return problems;
}

const { values, positionals } = parseArgs({
  options: { fix: { type: "boolean" } },
  allowPositionals: true,
});
const project = parse(readFileSync(new URL("../pyproject.toml", import.meta.url), "utf8"));
const settings = /** @type {{ruff: object}} */ (project.tool).ruff;
const ruff = new Workspace(settings, PositionEncoding.Utf32);

const problems = positionals.flatMap((path) => problemsIn(ruff, path, values.fix ?? false));
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
