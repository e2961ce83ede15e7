// A flame graph as nested boxes, so that it fits any width, prints, and needs no JavaScript.
import type { FunctionProfile } from '../../benchmark/model.ts';
import { formatDuration } from '../../system/units.ts';
import { formatShare } from '../page/format.ts';
import { type Html, html } from '../page/html.ts';

export interface Frame {
  name: string;
  /** With its callees. */
  seconds: number;
  callees: Map<string, Frame>;
}

/** Deep recursion is folded into the frame at this depth. */
const DEEPEST = 48;
/** A frame with less of the whole than this would be under a pixel wide. */
const NARROWEST = 0.0005;

/** The tree of calls. The bodies of one event share a frame. */
export function callTree({ functions }: FunctionProfile): Frame {
  const root: Frame = { name: 'all', seconds: 0, callees: new Map() };
  for (const { frames, cpu_seconds } of functions.flatMap(({ stacks }) => stacks)) {
    if (frames.length === 0 || frames.length > DEEPEST) continue;
    let frame = root;
    for (const name of frames) {
      const callee = frame.callees.get(name) ?? { name, seconds: 0, callees: new Map() };
      frame.callees.set(name, callee);
      frame = callee;
    }
    frame.seconds += Math.max(cpu_seconds, 0);
  }
  return coverCallees(root);
}

/** A caller with no record of its own, or with a rounded one, still lasted as long as its callees. */
function coverCallees(frame: Frame): Frame {
  const inCallees = [...frame.callees.values()].reduce((sum, callee) => sum + coverCallees(callee).seconds, 0);
  frame.seconds = Math.max(frame.seconds, inCallees);
  return frame;
}

export function flameGraph(root: Frame): Html {
  const draw = (frame: Frame, caller: Frame): Html => {
    const callees = [...frame.callees.values()]
      .filter(({ seconds }) => seconds >= root.seconds * NARROWEST)
      .sort((a, b) => b.seconds - a.seconds);
    const style = `--share:${(frame.seconds / caller.seconds).toFixed(5)};--hue:${hueOf(frame.name)}`;
    const title = `${frame.name}: ${formatDuration(frame.seconds)}, ${formatShare(frame.seconds / root.seconds)}`;
    const below = callees.length > 0 && html`<div>${callees.map((callee) => draw(callee, frame))}</div>`;
    return html`<div class="frame" style="${style}"><span title="${title}">${frame.name}</span>${below}</div>`;
  };
  return html`<figure class="flame" aria-label="Flame graph">${draw(root, root)}</figure>`;
}

/** From red to yellow, and the same for all the functions of a module. */
function hueOf(name: string): number {
  const [module = ''] = name.split('::');
  return 8 + ([...module].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 9973, 0) % 44);
}
