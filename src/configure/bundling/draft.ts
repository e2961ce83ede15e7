// The record that passes between the stages of writing a bundle.
import type { Prebuilt } from '../../building/prebuilt/prebuilt.ts';
import type { Rehearsal } from '../../building/sealed/rehearse.ts';
import type { Machine } from '../../check/machine.ts';
import type { Plan } from '../../plan/model.ts';
import type { Wanted } from '../../plan/resolve.ts';
import type { HostFindings } from '../hosts/findings.ts';

export interface Draft {
  wanted: Wanted;
  targets: DraftTarget[];
  /** The plans that --rehearse builds on this machine. */
  rehearsals: Plan[];
  /** The results of the last check of the hosts. */
  hosts: HostFindings[];
  rehearsal?: Rehearsal | null;
}

export interface DraftTarget extends Fitted {
  /** The machines of this target that --for names. */
  machines: Machine[];
  /** With --prebuilt: the plan that this machine builds, and the plan to carry if a machine must build after all. */
  prebuild?: { plan: Plan; fallback: Fitted };
  prebuilt?: Prebuilt;
}

/** A plan for offline machines. */
export interface Fitted {
  plan: Plan;
  /** For each machine, the tools and headers that it lacks and for which the plan has a substitute. */
  lacks: Map<Machine, string[]>;
}
