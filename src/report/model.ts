import type { Figures, Table } from './page/table.ts';

/** The content of a report, from which every format is written. */
export interface Report {
  kind: 'benchmark' | 'comparison' | 'host' | 'hosts';
  title: string;
  /** The findings, the main one first. */
  answer: string[];
  /** Warnings about the reliability of the findings. */
  cautions: string[];
  tables: ReportTable[];
  /** What CSV holds when no table is named. */
  mainFigures: Figures[];
  /** It may name a machine, its users or its files. */
  sensitive: boolean;
  page: () => string;
}

/** One table in two forms: rounded for people, and exact for programs. */
export interface ReportTable {
  /** For `--table`, and a key of the JSON. */
  name: string;
  title: string;
  table: Table;
  figures: Figures[];
}

/** A document, and what to call it. */
export interface Labelled<Document> {
  label: string;
  document: Document;
}
