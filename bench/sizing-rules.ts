// The rule sets that the measurements of sizing share.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Results } from '../src/results/model.ts';
import { BIN, sh } from './harness.ts';

export const LINE_RATE = 10e9;
export const SLOW_SID = 1;
export const SLOW_RULE: string = `alert tcp any any -> any any (msg:"slow"; pcre:"/(.{1,40})[a-f]{2}.*\\1zz/s"; sid:${SLOW_SID};)`;

export type RuleSet = 'slow' | 'mixed';

export function wordFor(index: number): string {
  return (BigInt(index + 1) * 0x9e3779b97f4a7c15n).toString(16).slice(-12);
}

/** Most look for a word in one buffer. Five have only a pattern, which runs on every packet. */
function ordinaryRule(index: number): string {
  const word = wordFor(index);
  const kinds = [
    `http any any -> any any (http.uri; content:"${word}";`,
    `tls any any -> any any (tls.sni; content:"${word}";`,
    `dns any any -> any any (dns.query; content:"${word}";`,
  ];
  const pattern = `tcp any any -> any any (flow:established; pcre:"/[a-z]{3}[0-9]+${word.slice(0, 3)}[A-Z]/";`;
  return `alert ${index % 60 === 0 ? pattern : kinds[index % 3]} sid:${100 + index};)`;
}

export const RULE_SETS: Record<RuleSet, { title: string; rules: string[] }> = {
  slow: { title: 'one slow rule', rules: [SLOW_RULE] },
  mixed: { title: '300 mixed rules', rules: Array.from({ length: 300 }, (_, index) => ordinaryRule(index)) },
};

export function writeRuleSets(folder: string): void {
  for (const [name, { rules }] of Object.entries(RULE_SETS)) {
    writeFileSync(join(folder, `${name}.rules`), `${rules.join('\n')}\n`);
    writeFileSync(join(folder, `${name}.conf`), `[scripts-base]\n${name}.rules\n`);
  }
}

export function sizeWith(rules: RuleSet, flags: string, folder: string): Results {
  return JSON.parse(
    sh(`${BIN}/benchmark -c ${rules}.conf --line-rate ${LINE_RATE} --warmup 0 --json ${flags}`, folder),
  );
}
