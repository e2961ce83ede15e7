import type { Collectors } from '../collector.ts';
import { configFiles } from '../config/collect.ts';
import { ruleFiles } from '../sensor/rule-files.ts';
import { readGroups, readUsers, trust } from './accounts.ts';
import { mailServer, nameServices, printers, syslog, timeService } from './daemons.ts';
import { built, facter, lstopo, ownerPackages, prefixes, statgrab } from './extras.ts';
import { fstab, partitions, quotas } from './mounts.ts';

/** The sections that are read in the same way on all three systems. */
export const COMMON_COLLECTORS: Collectors = {
  partitions,
  fstab,
  quotas,
  name_services: nameServices,
  rule_files: (probe) => ruleFiles(probe, [probe.prefix]),
  owner_packages: ownerPackages,
  prefixes,
  built,
  config_files: configFiles,
  users: readUsers,
  groups: readGroups,
  trust,
  printers,
  time_service: timeService,
  mail_server: mailServer,
  syslog,
  statgrab,
  lstopo,
  facter,
};
