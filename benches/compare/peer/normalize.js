// node normalize.js IN OUT: normalizes a list, and prints the seconds that the loop alone took.

import { readFileSync, writeFileSync } from "node:fs";
import { domainToASCII } from "node:url";

const [input, output] = process.argv.slice(2);
const list = readFileSync(String(input), "utf8").trimEnd();

const start = performance.now();
const lines = list.split("\n").map((line) => {
  const at = line.indexOf("@");
  const domain = at > 0 ? domainToASCII(line.slice(at + 1)) : "";
  return domain && `${line.slice(0, at).toLowerCase()}@${domain}`;
});
const text = `${lines.join("\n")}\n`;
console.log((performance.now() - start) / 1000);
writeFileSync(String(output), text);
