// Who wants a package in a prefix: the user, who asked for it by name, and the projects that list it.
import type { Receipt } from '../prefix/receipts.ts';

export interface ProjectInstall {
  name: string;
  /** False if only some of the project's packages were requested, so that the others are not treated as dropped. */
  isWhole: boolean;
}

type Owners = Pick<Receipt, 'requested' | 'projects' | 'requested_by_user'>;

/** The owners of a package after an install. `isAskedFor` says whether that install names the package. */
export function ownersAfter(old: Owners | undefined, isAskedFor: boolean, project: ProjectInstall | undefined): Owners {
  const byUser = (old?.projects?.length ? old.requested_by_user : old?.requested) || (isAskedFor && !project);
  const others = (old?.projects ?? []).filter((name) => !(name === project?.name && (project.isWhole || isAskedFor)));
  const projects = [...others, ...(project && isAskedFor ? [project.name] : [])].sort();
  return projects.length > 0 ? { requested: true, projects, requested_by_user: !!byUser } : { requested: !!byUser };
}

export function withOwners({ projects, requested_by_user, ...receipt }: Receipt, owners: Owners): Receipt {
  return { ...receipt, ...owners };
}
